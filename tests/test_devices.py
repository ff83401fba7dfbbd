"""The choice of device, with GPUs imitated, and steps on the meta device, which has no data."""

import pytest
import torch
from networks import COMPACT, batch, network
from torch.overrides import TorchFunctionMode

from semihmer import InputError
from semihmer.model.hardware import best_device
from semihmer.presets import preset
from semihmer.settings.training import PhaseSettings, TrainSettings
from semihmer.training.objective import Objective


@pytest.fixture
def gpus(monkeypatch):
    def install(*capabilities):
        monkeypatch.setattr(torch.cuda, "is_available", lambda: bool(capabilities))
        monkeypatch.setattr(torch.cuda, "device_count", lambda: len(capabilities))
        monkeypatch.setattr(torch.cuda, "get_device_capability", lambda index: capabilities[index])
        monkeypatch.setattr(torch.cuda, "get_device_name", lambda _: "Tesla V100")
        monkeypatch.setattr(torch.cuda, "get_arch_list", lambda: ["sm_75", "sm_86", "compute_90"])

    return install


def test_one_gpu_serves_one_process_and_the_cpu_preset_still_runs(gpus):
    gpus((8, 9))
    cpu = preset("cpu")
    assert best_device() == torch.device("cuda", 0)
    assert best_device(1, cpu.runtime.device, cpu.train.devices).type == "cpu"
    assert {best_device(rank, "auto", 2).type for rank in (0, 1)} == {"cpu"}
    with pytest.raises(InputError, match=r"needs 2 GPUs .* finds 1; lower train\.devices"):
        best_device(0, "cuda", 2)
    with pytest.raises(InputError, match="'gpu' is none of"):
        best_device(wanted="gpu")


def test_a_gpu_without_kernels_is_named_with_the_build_to_install(gpus, capsys):
    gpus((7, 0), (12, 0))
    assert best_device().type == "cpu"
    assert "no kernels for the Tesla V100" in capsys.readouterr().err
    with pytest.raises(InputError, match="cu126"):
        best_device(wanted="cuda")
    assert best_device(wanted="cuda:1") == torch.device("cuda", 1)


class HostTensors(TorchFunctionMode):
    def __init__(self):
        super().__init__()
        self.made_by = []

    def __torch_function__(self, function, types, args=(), kwargs=None):
        result = function(*args, **kwargs or {})
        if isinstance(result, torch.Tensor) and result.device.type == "cpu" and result.ndim:
            self.made_by.append(function.__name__)
        return result


@pytest.mark.parametrize("settings", [{}, {**COMPACT, "compact_context": 1}])
def test_a_labelled_step_neither_reads_from_the_device_nor_copies_to_it(settings, monkeypatch):
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: torch.enable_grad())  # meta has none
    net, given = network(**settings).to("meta"), batch().to(torch.device("meta"))
    step = Objective(net, TrainSettings(attention_guidance=1.0), PhaseSettings(), 5)
    with HostTensors() as host:
        step(given, None, 0)[0].backward()
    assert host.made_by == []
    assert all(weight.grad.is_meta for weight in net.parameters())
