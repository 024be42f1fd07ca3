"""The release. setup.py reads it from here, and package.xml repeats it."""

VERSION = '0.1.0'
