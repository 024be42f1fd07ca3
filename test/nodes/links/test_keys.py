import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import InputError
from apjsc_ros.cli.main import main
from apjsc_ros.nodes.links.keys import Key, parse_keys, read_keys
from apjsc_ros.nodes.settings import Address

ONE, TWO = 'ab' * 32, 'cd' * 32


def test_keygen_writes_a_private_new_key_and_never_overwrites(tmp_path, capsys):
    first, second = tmp_path / 'a.key', tmp_path / 'b.key'
    assert main(['keygen', str(first)]) == main(['keygen', str(second), '--robot', 'rover']) == 0
    assert first.stat().st_mode & 0o777 == 0o600
    keys = read_keys(tmp_path)
    assert [key.robot for key in keys] == ['a', 'rover']
    assert keys[0].secret != keys[1].secret
    assert main(['keygen', str(first)]) == 2
    assert read_keys(tmp_path) == keys
    output = capsys.readouterr()
    assert 'never overwritten' in output.err
    assert keys[0].secret.hex() not in output.out + repr(keys)


@pytest.mark.parametrize('encoding', ['utf-8', 'utf-8-sig', 'utf-16'])
def test_key_list_as_people_save_it(encoding):
    text = f'# the fleet\r\n\r\n  a\t{ONE.upper()}  # spare\r\nb {TWO}'
    expected = [Key('a', bytes.fromhex(ONE)), Key('b', bytes.fromhex(TWO))]
    assert parse_keys(text.encode(encoding)) == expected


@pytest.mark.parametrize(
    ('text', 'words'),
    [
        ('', 'holds no key'),
        (ONE[:-1], 'line 1 is not a key'),
        (f'a/b {ONE}', "line 1: a robot's name"),
        (f'{ONE}\nb {TWO}', 'each needs the name of a robot'),
        (f'a {ONE}\nb {ONE}', 'a and b need different keys'),
    ],
)
def test_bad_key_file_is_named_and_not_quoted(tmp_path, text, words):
    (tmp_path / 'keys').write_text(text)
    with pytest.raises(InputError, match=words) as caught:
        read_keys(tmp_path / 'keys')
    assert ONE[:10] not in str(caught.value)


@given(st.binary(max_size=20), st.binary(max_size=20))
def test_any_bytes_round_a_key_give_that_key_or_an_error(before, after):
    with contextlib.suppress(InputError):
        keys = parse_keys(before + f' {ONE} '.encode() + after)
        assert [key.secret.hex() for key in keys] == [ONE]


@given(st.ip_addresses(), st.integers(1, 65535))
def test_address_round_trip(host, port):
    text = f'[{host}]:{port}' if host.version == 6 else f'{host}:{port}'
    assert Address.parse(text) == (str(host), port)


@pytest.mark.parametrize('text', ['', 'host', ':1', 'host:0', 'host:65536', '::1:80', 'a b:1'])
def test_bad_address_is_refused(text):
    with pytest.raises(ValueError, match=text or '^$'):
        Address.parse(text)
