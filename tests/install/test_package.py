"""The Debian packages: lintian, and the service under a real systemd in a clean root."""
import json
import re

import pytest
import yaml

from lab import ROOT, eventually, manual
from lab.clean_root import WHEN_IDLE, run

CONFIG = "/etc/gsgw/gsgw.yaml"
DROP_INS = "/etc/systemd/system/gsgw.service.d"
LOAD = f"gsgw-load --config {CONFIG} --json --subscribers 1000 --duration 1 --timeout 60 " \
       "--connect-timeout 60"
QUICK_START = re.sub(r".*control_socket.*\n", "", manual.fenced("docs/quick-start.md", "yaml")[0])


class Service:
    def __init__(self, container):
        self.container, self.run = container, container.run

    def start(self, config=QUICK_START, drop_in=None):
        self.container.write(CONFIG, config)
        if drop_in:
            self.run(f"install -Dt {DROP_INS} /usr/share/gsgw/drop-ins/{drop_in}.conf")
        self.run("systemctl daemon-reload; systemctl start gsgw")

    def __getitem__(self, name):
        return self.run(f"systemctl show gsgw --value --property {name}").stdout.strip()

    def crash(self):
        first = self["MainPID"]
        self.run(f"kill -KILL {first}")
        eventually(lambda: self["MainPID"] != first and self["SubState"] == "running", "a restart")

    def carries_traffic(self, flags=""):
        result = json.loads(self.run(f"{LOAD} {flags}").stdout)
        return result["messages"] > 0 and result["lost"] == 0


@pytest.fixture
def service(container):
    yield Service(container)
    print(container.run("journalctl --unit gsgw --lines 15").stdout)
    container.run(f"systemctl stop gsgw || true; rm -rf {DROP_INS}; ip link delete sig0 || true")


def over_dpdk(device):
    config = yaml.safe_load(QUICK_START)
    config["dpdk"] = {"ports": [{"device": device, "addresses": ["192.0.2.1/24"]}]}
    config["listen"] = [{"transport": "dpdk", "addresses": ["192.0.2.1"]}]
    for host, node in enumerate(config["nodes"], 11):
        node["links"] = [{"remote": [f"192.0.2.{host}"]}]
    return yaml.dump(config)


def test_lintian_has_no_error_or_warning(packages):
    changes, = packages.glob("*.changes")
    run(WHEN_IDLE, "lintian", "--allow-root", "--fail-on", "error,warning", changes)


def test_the_packaging_names_every_library_that_the_build_needs():
    build = re.search(r"(?ms)^build=\((.*?)\)", (ROOT / "deploy/packages").read_text())[1].split()
    named = re.findall(r"[\w-]+-dev", (ROOT / "deploy/debian/control").read_text())
    assert {name for name in build if name.endswith("-dev")} - set(named) == {"libc6-dev"}


def test_installing_starts_nothing_and_needs_no_compiler(service):
    assert (service["ActiveState"], service["UnitFileState"]) == ("inactive", "disabled")
    assert service.run("command -v cc gcc meson", check=False).stdout == ""


def test_a_server_that_is_installed_for_the_tests_is_neither_started_nor_enabled(container):
    """The container has no network, but apt has the package in its cache."""
    for name in "packages", "script.sh":
        container.write(f"/root/{name}", (ROOT / "deploy" / name).read_text())
    container.write("/etc/apt/apt.conf.d/offline", 'Acquire::Retries "0";')
    container.run("bash /root/packages redis-sentinel")
    shown = container.run("systemctl show redis-sentinel -p UnitFileState -p ExecMainPID").stdout
    assert set(shown.split()) == {"UnitFileState=disabled", "ExecMainPID=0"}


def test_the_unit_is_valid_and_hardened_with_each_drop_in(service):
    assert service.run("systemd-analyze verify --man=no gsgw.service 2>&1").stdout == ""
    service.run("systemd-analyze security --threshold=15 gsgw.service")
    service.run(f"install -m 644 -Dt {DROP_INS} /usr/share/gsgw/drop-ins/*.conf; "
                "systemctl daemon-reload; systemd-analyze security --threshold=30 gsgw.service")
    assert service.run("systemd-analyze verify --man=no gsgw.service 2>&1").stdout == ""


def test_it_carries_traffic_without_privilege(service):
    service.start()
    process = service.run(f"cat /proc/{service['MainPID']}/status").stdout
    assert f"Uid:\t{service.run('id -u gsgw').stdout.strip()}\t" in process
    assert f"CapBnd:\t{0:016}" in process and "Seccomp:\t2" in process
    assert service["StatusText"] == "active"
    assert service.carries_traffic()
    fed = service["WatchdogTimestampMonotonic"]
    eventually(lambda: service["WatchdogTimestampMonotonic"] != fed, "the watchdog to be fed")
    service.run("systemctl stop gsgw")
    assert (service["Result"], service["ExecMainStatus"]) == ("success", "0")


def test_only_its_group_may_control_it(service):
    service.start()
    as_nobody = "setpriv --reuid nobody --regid nogroup"
    service.run(f"{as_nobody} --groups gsgw gsgwctl status")
    refused = service.run(f"{as_nobody} --clear-groups gsgwctl status", check=False)
    assert refused.returncode == 1 and "join that group" in refused.stderr


def test_a_reload_takes_a_good_file_and_fails_for_a_bad_one(service):
    service.start()
    first = service["MainPID"]
    service.container.write(CONFIG, QUICK_START.replace("gateway:", "gatewya:"))
    assert service.run("systemctl reload gsgw", check=False).returncode != 0
    service.container.write(CONFIG, QUICK_START.replace("metro", "city"))
    assert "city" in service.run("systemctl reload gsgw; gsgwctl pools").stdout
    assert service["MainPID"] == first


def test_a_crash_is_restarted_and_a_bad_file_is_not(service):
    service.start()
    service.crash()
    service.container.write(CONFIG, "gateway: {}")
    assert service.run("systemctl restart gsgw", check=False).returncode != 0
    assert (service["ActiveState"], service["ExecMainStatus"]) == ("failed", "2")


def test_a_hang_is_ended_by_the_watchdog(service):
    service.container.write(f"{DROP_INS}/soon.conf", "[Service]\nWatchdogSec=2s\nRestart=no\n")
    service.start()
    service.run(f"kill -STOP {service['MainPID']}")
    eventually(lambda: service["Result"] == "watchdog", "the watchdog")


def test_memif_needs_no_drop_in(service):
    service.start(over_dpdk("net_memif0,role=server,socket=/run/gsgw/memif,socket-abstract=no"))
    assert service.carries_traffic()


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_a_drop_in_gives_dpdk_an_interface(service, driver):
    service.run("ip link add sig0 up type veth peer name far0; ip link set far0 up")
    service.start(over_dpdk(f"net_{driver}0,iface=sig0"), drop_in=driver.replace("_", "-"))
    service.crash()  # which leaves a BPF program on the interface
    assert service.carries_traffic("--device net_af_packet0,iface=far0 --real-peer --rate 2000")


@pytest.mark.parametrize("drop_in", [None, "takeover"])
def test_a_drop_in_lets_the_takeover_program_move_an_address(service, drop_in):
    service.container.write("/etc/takeover", '#!/bin/sh\n[ "$1" = active ] || exit 0\n'
                            "ip address add 192.0.2.1/24 dev sig0; touch /run/gsgw/ran\n")
    service.run("chmod +x /etc/takeover; ip link add sig0 up type veth peer name far0")
    ha = {"instance": "a", "redis": "redis://127.0.0.1", "program": "/etc/takeover"}
    service.start(QUICK_START + yaml.dump({"ha": ha}), drop_in)
    eventually(lambda: service.run("ls /run/gsgw").stdout.split().count("ran"), "the program")
    assert ("192.0.2.1" in service.run("ip address show sig0").stdout) == bool(drop_in)
    eventually(lambda: service["StatusText"] == "active, with no synced standby", "the role")
    eventually(lambda: "gsgw" in service.run("redis-cli keys '*'").stdout, "its keys in Redis")


def test_an_upgrade_leaves_it_running_and_removal_stops_it(service):
    service.start()
    first = service["MainPID"]
    service.run("cd /tmp; dpkg-deb -R /build/package/gsgw_*.deb next; "
                "sed -i '/^Version/s/$/+1/' next/DEBIAN/control; dpkg-deb -Znone -b next next.deb")
    assert "systemctl restart gsgw" in service.run("dpkg -i /tmp/next.deb").stdout
    assert service["MainPID"] == first and service.carries_traffic()
    service.run("ls /var/lib/gsgw/table.*; test $(stat -c %a /var/lib/gsgw) = 700")
    service.run(f"dpkg --purge gsgw; test ! -e /proc/{first}; test -e {CONFIG}")
    service.run("test ! -e /var/lib/gsgw")
    service.run("dpkg -i /build/package/gsgw_*.deb")
