"""A robot of the releases, as far as its key goes. test/release has datagrams of real ones."""

import hmac


def old_seal(secret, counter, packet):
    body = b'\x81' + hmac.digest(secret, b'key id', 'sha256')[:4] + counter.to_bytes(6, 'big')
    return body + packet + hmac.digest(secret, body + packet, 'sha256')[:10]
