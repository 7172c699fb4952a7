"""What the tests of accounts do again and again."""

import json
import os
import zlib
from pathlib import Path

import qhw
from tests.commands import cli

FLAGS = "mod-p --lengths 0,11 --shots 256 --noise basic"
SHORT = qhw.ModP(lengths=(0, 11))


def run(*more, backend="ibm_fez", status=0):
    return cli(f"run {FLAGS} --backend {backend} --json", *more, status=status)


def billed(service):
    return [(job.backend, job.instance.name) for job in service.jobs]


def scheduled(backends=("ibm_fez",), name="night", options="", more=""):
    return (
        f'[[job]]\nname = "{name}"\ncron = "0 3 * * *"\nbackends = {json.dumps(list(backends))}\nexperiment = "mod-p"\n'
        f'options = {{ lengths = "0,11", shots = 256, noise = "basic"{options} }}\n{more}\n'
    )


def tick(text, day=1, status=0):
    """Tick a schedule on a day of January 2027, and return what became of each job."""
    path = Path(os.environ["HOME"]) / "jobs.toml"
    path.write_text(text)
    return cli(f"schedule tick {path} --now 2027-01-{day:02}T04:00 --json", status=status).json["jobs"]


def everything_stored():
    store = qhw.Store()
    with store._connect() as db:
        records = "".join(zlib.decompress(body).decode() for (body,) in db.execute("SELECT body FROM documents"))
    return records + store.path.read_bytes().decode("latin-1")
