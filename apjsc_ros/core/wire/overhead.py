"""Bytes that transports add to each packet, IP and UDP included, as measured on the wire."""

UDP = 28
DDS = 160  # Fast DDS
SERVICE_CALL = 500  # request, response and their own acknowledgements together
