"""Two network namespaces joined by one cable and to nothing else. Needs root and iproute2."""

import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from apjsc_ros.harness.processes import Processes

ROBOT, BASE = '192.0.2.1', '192.0.2.2'  # reserved for documentation
LIFETIME = '3600'  # seconds after which a namespace goes, whatever became of its owner


def unavailable(*tools: str) -> str:
    """Return why namespaces cannot be used here, or '' if they can."""
    if missing := [name for name in ('unshare', 'nsenter', 'ip', *tools) if not shutil.which(name)]:
        return f'needs {" and ".join(missing)}'
    trial = 'ip link add one type veth peer name two' + ' && nft add table t' * ('nft' in tools)
    result = subprocess.run(
        ['unshare', '--net', 'sh', '-c', trial], capture_output=True, timeout=30
    )
    return (
        f'needs network namespaces: {result.stderr.decode().strip()}' if result.returncode else ''
    )


class Host:
    """A namespace that lives as long as a process of ``processes``. Run under ``prefix``."""

    def __init__(self, processes: Processes) -> None:
        self.pid = processes.run(['unshare', '--net', 'sleep', LIFETIME]).process.pid
        self.prefix = ['nsenter', f'--target={self.pid}', '--net']
        own = Path('/proc/self/ns/net').readlink()
        wait_until(lambda: Path(f'/proc/{self.pid}/ns/net').readlink() != own)
        self.do('ip link set lo up')

    def do(self, command: str) -> str:
        return subprocess.check_output([*self.prefix, *command.split()], text=True, timeout=30)

    def lose(self, percent: int) -> None:
        """Drop this share of what arrives on the cable."""
        self.do('nft add table ip radio')
        self.do('nft add chain ip radio in { type filter hook input priority 0 ; }')
        self.do('nft flush chain ip radio in')
        chance = f'numgen random mod 100 < {percent}' if percent < 100 else ''
        self.do(f'nft add rule ip radio in iifname cable {chance} drop')

    def traffic(self) -> tuple[int, int]:
        """Return the bytes that the cable has received and sent, Ethernet headers included."""
        lines = Path(f'/proc/{self.pid}/net/dev').read_text().splitlines()
        figures = next(line for line in lines if 'cable:' in line).partition(':')[2].split()
        return int(figures[0]), int(figures[8])


def two_hosts(processes: Processes) -> tuple[Host, Host]:
    robot, base = Host(processes), Host(processes)
    robot.do(f'ip link add cable type veth peer name cable netns {base.pid}')
    for host, address in ((robot, ROBOT), (base, BASE)):
        if Path('/proc/sys/net/ipv6').exists():
            host.do('ip link set cable addrgenmode none')  # no IPv6 chatter
        host.do(f'ip address add {address}/30 dev cable')
        host.do('ip link set cable up')
    # DDS ignores an interface that has no carrier yet.
    wait_until(lambda: all('state UP' in host.do('ip link show cable') for host in (robot, base)))
    return robot, base


def wait_until(condition: Callable[[], bool], what: str = 'a network namespace') -> None:
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f'{what} did not come up')
        time.sleep(0.01)
