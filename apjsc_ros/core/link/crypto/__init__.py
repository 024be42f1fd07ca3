"""Sealing datagrams with a shared key and no handshake. docs/security.md has the threats."""
