"""Runs real libtorrent DHT nodes on loopback, until stdin ends.

Usage: swarm.py COUNT 4|6 DIR

Once every node is in the tables of others, it writes the first node's saved
state and a torrent that names it to DIR, and prints one line of JSON.
"""

import json
import os
import random
import socket
import sys
import time

import libtorrent as lt

INTRODUCTIONS = 4
PATIENCE = 90  # seconds


def free_port(ip):
    with socket.socket(socket.AF_INET6 if ":" in ip else socket.AF_INET) as s:
        s.bind((ip, 0))
        return s.getsockname()[1]


def join(ip, port):
    return f"[{ip}]:{port}" if ":" in ip else f"{ip}:{port}"


def start(ip, port):
    # Given later, these would come after the first packet to a public router.
    settings = {
        "listen_interfaces": join(ip, port),
        "dht_bootstrap_nodes": "",
        "outgoing_interfaces": "",
        "enable_upnp": False,
        "enable_natpmp": False,
        "enable_lsd": False,
        "enable_ip_notifier": False,
        "dht_restrict_routing_ips": False,
        "dht_restrict_search_ips": False,
    }
    if ":" in ip:  # all nodes share ::1, and would ban each other
        settings["dht_block_ratelimit"] = 100000
    return lt.session(settings)


def dht_state(session):
    return session.save_state().get(b"dht state", {})


def own_id(session, deadline):
    while not dht_state(session).get(b"node-id"):
        if time.monotonic() > deadline:
            sys.exit("a node did not start its DHT")
        time.sleep(0.01)
    return int.from_bytes(dht_state(session)[b"node-id"][0][:20], "big")


def compact(ip, port):
    family = socket.AF_INET6 if ":" in ip else socket.AF_INET
    return socket.inet_pton(family, ip) + port.to_bytes(2, "big")


def is_whole(sessions, addrs, ids):
    """Reports whether each node is known to most of its nearest neighbours."""
    tables = [set(dht_state(s).get(b"nodes", [])) for s in sessions]
    for i, addr in enumerate(addrs):
        nearest = sorted(range(len(ids)), key=lambda j: ids[i] ^ ids[j])[1:9]
        if sum(compact(*addr) in tables[j] for j in nearest) < 0.75 * len(nearest):
            return False
    return True


def write_files(folder, session, addr):
    with open(os.path.join(folder, "session.state"), "wb") as f:
        f.write(lt.bencode(session.save_state()))
    files = lt.file_storage()
    files.add_file("empty", 1)
    torrent = lt.create_torrent(files, flags=lt.create_torrent.v1_only)
    torrent.set_hash(0, b"x" * 20)
    torrent.add_node(*addr)
    with open(os.path.join(folder, "swarm.torrent"), "wb") as f:
        f.write(lt.bencode(torrent.generate()))


def main(count, family, folder):
    deadline = time.monotonic() + PATIENCE
    ips = ["::1" if family == "6" else f"127.2.{i // 250}.{1 + i % 250}" for i in range(count)]
    addrs, sessions = [], []
    for ip in ips:
        addrs.append((ip, free_port(ip)))
        sessions.append(start(*addrs[-1]))
    ids = [own_id(s, deadline) for s in sessions]

    # A node names only those that have answered it, so each has to look around.
    for i, session in enumerate(sessions):
        for j in {(i + 1) % count, *random.sample(range(count), INTRODUCTIONS)} - {i}:
            session.add_dht_node(addrs[j])
    flips = [0] + [1 << (159 - bit) for bit in range(count.bit_length() - 1)]
    step = 0
    while step < len(flips) or not is_whole(sessions, addrs, ids):
        if time.monotonic() > deadline:
            sys.exit("the nodes did not find each other")
        time.sleep(0.3 + count / 400)
        for session, node_id in zip(sessions, ids):
            target = node_id ^ flips[-step % len(flips)]
            session.dht_get_peers(lt.sha1_hash(target.to_bytes(20, "big")))
        step += 1

    write_files(folder, sessions[0], addrs[0])
    version = ".".join(lt.__version__.split(".")[:3])
    print(json.dumps({"version": version, "addrs": [join(*a) for a in addrs]}), flush=True)
    sys.stdin.read()
    os._exit(0)  # each session would take a moment to shut down


main(int(sys.argv[1]), sys.argv[2], sys.argv[3])
