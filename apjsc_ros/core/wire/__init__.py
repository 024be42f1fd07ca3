"""The bytes on the link, which both ends have to agree on."""
