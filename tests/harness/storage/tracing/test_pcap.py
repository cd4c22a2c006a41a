import shutil
import struct
import subprocess
from random import Random

import msgpack
import pytest
from small_runs import cli, grid
from traced import Chatty, lossy, named

from motefield.harness import Trace, run
from motefield.harness.storage.tracing.pcap import checksum, write_pcap
from motefield.harness.storage.tracing.rows import Row
from motefield.nodes.radio.phy import fragment_payloads
from motefield.protocols.catalogue import PROTOCOLS

needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
FIELDS = [
    "frame.protocols",
    "_ws.malformed",
    "_ws.expert",
    "wpan.fcs_ok",
    "frame.time_epoch",
    "frame.len",
]
FIELDS += [f"wpan.{name}" for name in ("seq_no", "src16", "src64", "dst16", "dst64")]


def dissected(pcap):
    """With Wireshark's default settings. Fails unless every frame is plain, sound 802.15.4."""
    options = [part for field in FIELDS for part in ("-e", field)]
    environment = {"WIRESHARK_CONFIG_DIR": str(pcap.parent), "HOME": str(pcap.parent)}
    command = [shutil.which("tshark"), "-n", "-r", pcap, "-T", "fields", *options]
    text = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    rows = [line.split("\t") for line in text.stdout.splitlines()]
    for protocols, malformed, complaint, checksum_ok, *_ in rows:
        assert protocols in ("wpan", "wpan:data")
        assert (malformed, complaint) == ("", "")
        assert checksum_ok in ("1", "True")
    return [row[4:] for row in rows]


def records(pcap):
    content = pcap.read_bytes()[24:]
    while content:
        (length,) = struct.unpack_from("<I", content, 8)
        yield content[16 : 16 + length]
        content = content[16 + length :]


def test_the_checksum_has_the_check_value_of_crc_16_kermit():
    assert checksum(b"123456789") == (0x2189).to_bytes(2, "little")


@needs_tshark
def test_tshark_reads_every_protocols_frames(tmp_path):
    pcap, count = tmp_path / "all.pcap", 0
    for name in [*PROTOCOLS, "rps-lb"]:
        sink = {"sink": {"base": True, "charger": 1}} if name == "charger" else {}
        run(
            lossy(duration=400, traffic={"period": 60}, **sink),
            name,
            out=tmp_path / name,
            trace=True,
        )
        count += Trace(tmp_path / name).save_pcap(tmp_path / "one.pcap")
        with pcap.open("ab") as file:
            file.write((tmp_path / "one.pcap").read_bytes()[24 if file.tell() else 0 :])
    assert len(dissected(pcap)) == count > 2000


@needs_tshark
def test_tshark_takes_no_message_for_another_protocols(tmp_path):
    random, rows = Random(1), []
    for time in range(3000):
        fields = [random.randrange(128) for _ in range(random.randrange(1, 20))]
        data = msgpack.packb(fields + [random.randbytes(random.randrange(300))] * (time % 3 == 0))
        sizes = fragment_payloads(len(data))
        sender, to = random.choice([3, 70_000]), random.choice([None, -1, 4, 2**32 - 1])
        rows += [
            Row(
                time,
                1,
                sender,
                to,
                time,
                "received",
                0,
                0,
                None,
                data,
                size,
                piece,
                len(sizes),
                False,
                (),
                0,
            )
            for piece, size in enumerate(sizes)
        ]
    write_pcap(rows, tmp_path / "random.pcap")
    assert len(dissected(tmp_path / "random.pcap")) == len(rows)


@needs_tshark
def test_tshark_finds_the_traces_times_lengths_and_addresses(tmp_path):
    ids = [0, 7, 65_531, 65_532, 65_533, 65_534, 65_535, 65_536, 2**32 - 1]
    folder, pcap = tmp_path / "run", tmp_path / "run.pcap"
    run(named(tmp_path, ids, duration=20), Chatty, out=folder, trace=True)
    assert cli("trace", folder, "--pcap", pcap) == 0

    def address(node):
        number = {None: 0xFFFF, "sink": 0xFFFD, -7: 0xFFFD_0000_0000_0006}.get(node, node)
        wide = node in [*ids[3:], -7]
        return ["", number.to_bytes(8, "big").hex(":")] if wide else [f"0x{number:04x}", ""]

    for frame, (time, length, sequence, *ends) in zip(Trace(folder), dissected(pcap), strict=True):
        assert (float(time), int(sequence)) == (frame.time, frame.sequence % 256)
        if frame.message == "ack":
            assert int(length) == 5
        else:
            assert ends == address(frame.sender) + address(frame.receiver)
            assert int(length) == 11 + frame.size + 6 * bool(ends[1]) + 6 * bool(ends[3])


def test_payloads_give_back_the_messages(tmp_path):
    trace = Trace(run(grid(duration=12), Chatty, out=tmp_path / "run", trace=True))
    pcap = tmp_path / "some.pcap"
    own = trace.filter(node=9, outcome="received")
    own.filter(message="Reading").save_pcap(pcap)
    payload = next(records(pcap))[9:-2]
    assert payload == b"\x14" + msgpack.packb([0, 9, 0, 0])[1:] + bytes(15)
    own.filter(message="Blob").save_pcap(pcap)
    pieces = [record[9:-2] for record in records(pcap)]
    assert [piece[:4].hex() for piece in pieces] == ["20000003", "20001003", "20002003"]
    assert msgpack.unpackb(b"".join(piece[4:] for piece in pieces))[1] == bytes(range(250))
