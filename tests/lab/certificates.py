"""Certificates for the tests of TLS."""
from .lab import serials


class Certificate:
    """For `names` such as "IP:127.0.0.1,DNS:redis.test". Without an authority, it is one."""

    def __init__(self, lab, authority=None, names=None):
        serial = next(serials)
        self.authority = authority
        self.path, self.key = (str(lab.folder / f"tls{serial}.{end}") for end in ("crt", "key"))
        signed = ["-CA", authority.path, "-CAkey", authority.key, "-addext",
                  "basicConstraints=CA:FALSE", "-addext",
                  f"subjectAltName={names}"] if authority else []
        lab.host.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                     "ec_paramgen_curve:P-256", "-noenc", "-days", 2, "-subj", f"/O=lab {serial}",
                     "-out", self.path, "-keyout", self.key, *signed)

    def keys(self):
        """The section `ha.tls` of a client that shows this one, and trusts its authority."""
        return {"ca_file": self.authority.path, "certificate_file": self.path, "key_file": self.key}
