"""The certificate authority for guests' https. Only guests trust it.

It lives in memory, unless gateways share it.
"""

import contextlib
import datetime
import functools
import ipaddress
import os
import ssl
import tempfile
import threading
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

_CACHED_HOSTS = 256
_creation = threading.Lock()
_key_file: Path | None = None


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text[:64])])


def _new_key() -> rsa.RSAPrivateKey:
    """RSA, because older browsers know nothing else."""
    return rsa.generate_private_key(65537, 2048)


def _as_pem(key: rsa.RSAPrivateKey) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _kept_key(path: Path) -> rsa.RSAPrivateKey:
    """Of gateways that start together, the first to name its file wins."""
    if not path.exists():
        with tempfile.NamedTemporaryFile(dir=path.parent) as draft:
            draft.write(_as_pem(_new_key()))
            draft.flush()
            os.fsync(draft.fileno())
            with contextlib.suppress(FileExistsError):
                path.hardlink_to(draft.name)
    key = serialization.load_pem_private_key(path.read_bytes(), None)
    assert isinstance(key, rsa.RSAPrivateKey)
    return key


class Authority:
    def __init__(self, key_file: Path | None = None) -> None:
        """Authorities with the same key vouch for each other's hosts."""
        self._key = _kept_key(key_file) if key_file else _new_key()
        self._host_key = _new_key()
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
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        # The ssl module loads a key only from a file.
        with tempfile.NamedTemporaryFile() as chain:
            chain.write(
                _as_pem(self._host_key) + certificate.public_bytes(serialization.Encoding.PEM)
            )
            chain.flush()
            context.load_cert_chain(chain.name)
        return context


_shared = functools.cache(Authority)


def share_authority(key_file: Path) -> None:
    """From now on this process's authority has the key in that file, which is made if need be."""
    global _key_file
    _key_file = key_file


def guest_authority() -> Authority:
    """This process's authority. Blocks the first time."""
    with _creation:
        return _shared(_key_file)
