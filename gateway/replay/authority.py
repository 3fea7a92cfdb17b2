"""The certificate authority for guests' https. It lives in memory, and only guests trust it."""

import datetime
import functools
import ipaddress
import ssl
import tempfile
import threading

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

_CACHED_HOSTS = 256
_creation = threading.Lock()


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text[:64])])


class Authority:
    def __init__(self) -> None:
        # RSA, because older browsers know nothing else.
        self._key = rsa.generate_private_key(65537, 2048)
        self._host_key = rsa.generate_private_key(65537, 2048)
        self._subject = _name("netart-gateway guests")
        certificate = (
            self._draft(self._subject, self._key, days=3650)
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(
                x509.KeyUsage(False, False, False, False, False, True, True, False, False), True
            )
            .sign(self._key, hashes.SHA256())
        )
        self.certificate_pem = certificate.public_bytes(serialization.Encoding.PEM)
        self._context = functools.lru_cache(_CACHED_HOSTS)(self._make_context)

    def context_for(self, host: str) -> ssl.SSLContext:
        """A server context whose certificate names `host`. Blocks."""
        return self._context(host, datetime.date.today())

    def _draft(self, name: x509.Name, key: rsa.RSAPrivateKey, days: int) -> x509.CertificateBuilder:
        now = datetime.datetime.now(datetime.UTC)
        issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key())
        return (
            x509.CertificateBuilder()
            .subject_name(name)
            .issuer_name(self._subject)
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - datetime.timedelta(days=1))
            .not_valid_after(now + datetime.timedelta(days=days))
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
            .add_extension(issuer_id, False)
        )

    def _make_context(self, host: str, _day: datetime.date) -> ssl.SSLContext:
        name: x509.GeneralName
        try:
            name = x509.IPAddress(ipaddress.ip_address(host))
        except ValueError:
            name = x509.DNSName(host)
        certificate = (
            self._draft(_name(host), self._host_key, days=30)
            .add_extension(x509.SubjectAlternativeName([name]), critical=False)
            .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), False)
            .sign(self._key, hashes.SHA256())
        )
        pem = serialization.Encoding.PEM
        key = self._host_key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        # The ssl module loads a key only from a file.
        with tempfile.NamedTemporaryFile() as chain:
            chain.write(key + certificate.public_bytes(pem))
            chain.flush()
            context.load_cert_chain(chain.name)
        return context


_shared = functools.cache(Authority)


def guest_authority() -> Authority:
    """This process's authority. Blocks the first time."""
    with _creation:
        return _shared()
