# An example for an image of your own. docs/docker.md says what it must hold.
id: my-browser
name: My browser
runtime: docker
image: my-museum/browser:1.0
command: [my-browser, "{url}"]  # leave it out to use the image's own
