"""`make train` at a small size, and that the daemon runs what was trained."""

import subprocess
import sys

import numpy as np
import pytest

from vitalradar.subject.model.model import WEIGHTS, ChestModel, Surroundings
from vitalradar.subject.model.weights import load
from vitalradar.training.examples import SECONDS, examples
from vitalradar_hal.simulator.generator import LEAD_IN_S, RATE_HZ, generate
from vitalradar_native.stages.chest import STRIDE_S

pytestmark = pytest.mark.slow


def test_the_same_seed_gives_the_same_weights_in_the_shipped_shapes(tmp_path):
    pytest.importorskip("torch")
    made = []
    for name, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        out = tmp_path / f"{name}.npz"
        options = ["--out", str(out), "--seed", seed, "--scenes", "64", "--steps", "3"]
        subprocess.run([sys.executable, "-m", "vitalradar.training", *options], check=True)
        made.append(load(out))
    first, again, other = made
    shipped = load(WEIGHTS)
    assert {name: own.shape for name, own in first.items()} == {
        name: own.shape for name, own in shipped.items()
    }
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["rates.weight"], other["rates.weight"])


def test_the_daemons_model_agrees_with_the_one_that_is_trained():
    torch = pytest.importorskip("torch")
    from vitalradar.training.fit import whole_inputs
    from vitalradar.training.network import Network

    numbers = range(1, 12, 2)  # none of these begins with a known level
    regular, rates = np.zeros((len(numbers), SECONDS)), []
    for row, number in enumerate(numbers):
        scene, model = generate([5, number], LEAD_IN_S + SECONDS, lead_in=True), ChestModel()
        for t in range(LEAD_IN_S, LEAD_IN_S + SECONDS):
            known = scene.noise, scene.demanded, scene.vibration_m_s2[t], scene.removed[t]
            around = Surroundings(*known, scene.expects_clutter)
            chances = model.push(scene.z[:, LEAD_IN_S * RATE_HZ : (t + 1) * RATE_HZ], around)
            regular[row, t - LEAD_IN_S] = chances.regular
            rates.append(chances.rates)

    batch = examples(5, numbers)
    whole = whole_inputs(batch, regular)
    twin = Network(batch.by_rate.shape[3], whole.shape[2]).eval()
    stored = np.load(WEIGHTS)
    twin.load_state_dict({name: torch.tensor(stored[name]) for name in twin.state_dict()})
    with torch.no_grad():
        verdicts, logits = twin(torch.tensor(batch.by_rate), torch.tensor(whole))
    due = verdicts[..., -2].sigmoid().numpy()
    assert regular.std() > 0.2
    np.testing.assert_allclose(due, regular, atol=0.05)
    posterior = logits.softmax(2).numpy() * due[:, ::STRIDE_S, None]
    rates = np.reshape(rates, (len(numbers), SECONDS, -1))[:, ::STRIDE_S]
    np.testing.assert_allclose(posterior, rates, atol=0.05)


def test_the_daemon_loads_neither_pytorch_nor_the_training_code():
    code = (
        "import sys; from vitalradar.cli import main; main(['demo', '--speed', '100']);"
        "print([m for m in sys.modules if m == 'torch' or '.training' in m], file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "respiration" in done.stdout
    assert done.stderr.splitlines()[-1] == "[]"
