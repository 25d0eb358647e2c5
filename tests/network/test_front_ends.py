"""The command, the library and the clients give one plan."""

import asyncio
import json

import pytest

import backhaul
from backhaul.cli.arguments import parse_arguments
from backhaul.cli.plan_command import EXAMPLE_SITES, plan
from backhaul_client import AsyncClient, Client, PlanError
from tests.network.towns import town

NEAR = {"radius_m": 1150}  # Three of the example's cells.
SETTINGS = {"modem": {"gap_db": 2}, "propagation": {"carrier_ghz": 2}, "sharing": "frequency"}


@pytest.fixture(scope="module")
def expected():
    sites = backhaul.read_sites(EXAMPLE_SITES, **NEAR)
    return backhaul.plan(macro=sites.macro, cells=sites.cells, **SETTINGS)


def run(*words):
    plan(parse_arguments(["plan", *map(str, words)]))


def test_the_command_prints_and_writes_the_plan(expected, tmp_path, capsys):
    settings = "--gap-db", 2, "--carrier-ghz", 2, "--sharing", "frequency"
    run("--example", "--radius-m", 1150, *settings, "-o", tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["airtime"] == dict(expected.airtime)
    printed = capsys.readouterr()
    assert printed.out.endswith(f"The demand fits, and {expected.headroom.cooperative:.2f} times as much would.\n")
    assert "nr-256qam, gap 2 dB" in printed.out
    assert "beyond 1,150 m" in printed.err
    assert len(expected.rows()) == len(expected.cells) > 1


def test_the_command_says_what_it_assumed_and_what_does_not_fit(capsys):
    run("--example", "--radius-m", 1400, "--tx-power-dbm", 5)
    printed = capsys.readouterr()
    assert "Shannon's rates, which no radio can send" in printed.out
    assert "The demand does not fit" in printed.out
    assert "Set --sharing to frequency." in printed.err


def test_the_command_takes_a_request_and_blames_its_flags(tmp_path, capsys):
    (path := tmp_path / "request.json").write_text(json.dumps(town(1)))
    run(path, "--json", "--fading", "none")
    assert json.loads(capsys.readouterr().out)["groups"][0]["cells"] == ["cell 0"]
    with pytest.raises(backhaul.InvalidInputError, match=r"^--antennas: .* Add --subbands 13"):
        run(path, "--antennas", 2)
    with pytest.raises(backhaul.InvalidInputError, match=r"^--subbands: .* Add --modem"):
        run(path, "--subbands", 13)
    for flag, value in {"--macro": "a", "--tx-power-dbm": "20,23", "--carrier-ghz": "-1", "--output": "a.txt"}.items():
        with pytest.raises(backhaul.InvalidInputError, match=f"^{flag}: "):
            run(path, flag, value)


def test_the_client_plans_a_site_list(server, expected):
    with Client(server.url) as client:
        sites = client.read_sites(EXAMPLE_SITES, macro="macro", **NEAR)
        job = client.submit_plan(macro=sites.macro, cells=sites.cells, **SETTINGS)
        found = client.wait_for_plan(job, timeout_s=300)
        assert vars(found.airtime) == dict(expected.airtime)
        pair = next(group for group in found.groups if group.calibrate)
        assert client.preview(**pair.calibrate).capacity_mbps == pytest.approx(pair.capacity_mbps)
        assert (pair.bandwidth_mhz, found.sharing) == (pair.calibrate["radio"]["bandwidth_mhz"], "frequency")
        assert client.download_plan(job, "kml").startswith(b"<?xml")
        client.delete_plan(job)
        assert job.id not in [each.id for each in client.list_plans().items]


def test_waiting_for_a_cancelled_plan_raises(server):
    async def cancel_and_wait():
        async with AsyncClient(server.url) as client:
            await client.wait_for_plan(await client.cancel_plan(await client.submit_plan(**town(100))))

    with pytest.raises(PlanError, match="cancelled"):
        asyncio.run(cancel_and_wait())
