# An example; `gateway eaas import` writes such a definition for you. See docs/eaas.md.
id: netscape-on-eaas
name: Netscape on our EaaS server
runtime: eaas
server: https://eaas.example.org
environment: 00000000-0000-0000-0000-000000000000
user: gateway
password_env: EAAS_PASSWORD
screen: {width: 800, height: 600}
