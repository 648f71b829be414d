"""The networks of Gui et al. (2022) and Romero-Arenas et al. (2022), against what their papers state."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="training needs PyTorch")

from vocalgate.stages.network import Network  # noqa: E402
from vocalgate.train.methods.lrcn.network import LRCN, ConvLSTM  # noqa: E402
from vocalgate.train.methods.lrcn.unet import UNet  # noqa: E402
from vocalgate.train.methods.resnet.network import ScaledDotProduct, SqueezeExcitation  # noqa: E402
from vocalgate.train.methods.shared.windows import along, standardised  # noqa: E402
from vocalgate.train.recipes import load_recipe  # noqa: E402


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def count(module):
    return sum(p.numel() for p in module.parameters())


def shapes_only(recipe, **settings):
    with torch.device("meta"):
        return load_recipe(recipe).changed({name: str(value) for name, value in settings.items()}).build()


@pytest.mark.parametrize(
    ("depth", "imagenet"),
    [(18, 11_689_512), (34, 21_797_672), (50, 25_557_032), (101, 44_549_160), (152, 60_192_808)],
)
def test_full_width_resnets_are_the_standard_ones_with_one_input_and_one_output(depth, imagenet):
    last = 512 if depth < 50 else 2048
    expected = imagenet - 2 * 64 * 7 * 7 - 999 * (last + 1)
    assert count(shapes_only("resnet", depth=depth, width=64)) == expected


def test_the_deepest_resnet_has_200_layers():
    modules = shapes_only("se-resnet", depth=200, width=64).named_modules()
    assert sum(isinstance(m, torch.nn.Conv2d) and "shortcut" not in name for name, m in modules) + 1 == 200


def test_attention_modules_have_the_stated_parameters():
    def sizes(network, kind):
        return [count(module) for module in network.modules() if isinstance(module, kind)]

    assert sizes(shapes_only("se-resnet", width=64), SqueezeExcitation)[0] == 512
    maps = [(20, 29), (10, 15), (5, 8), (3, 4)]
    found = sizes(shapes_only("sdp-resnet", width=64, heads=8), ScaledDotProduct)
    assert found[0] == 538_240
    assert found == [h * w * w * 8 * 4 for h, w in maps for _ in range(2)]


@pytest.mark.parametrize("recipe", ["se-resnet", "sdp-resnet"])
def test_attention_fits_bottleneck_blocks(recipe):
    network = load_recipe(recipe).changed({"depth": "50", "width": "2"}).build()
    assert network.classify(torch.randn(3, 115, 80)).shape == (3,)


@pytest.mark.parametrize("skip", [False, True])
def test_dot_product_attention_equals_pytorchs_with_channels_as_tokens(skip):
    module, maps = ScaledDotProduct(3, 4, 2, skip=skip), torch.randn(5, 6, 3, 4)
    torch.nn.init.normal_(module.restore.weight)
    parts = (p.view(5, 6, 2, 4).transpose(1, 2) for p in module.project(maps.flatten(2)).chunk(3, 2))
    attended = torch.nn.functional.scaled_dot_product_attention(*parts).transpose(1, 2).flatten(2)
    torch.testing.assert_close(module(maps), module.restore(attended).view(maps.shape) + skip * maps)


def test_the_shallow_cnn_and_the_u_net_have_their_usual_sizes():
    assert round(count(shapes_only("shallow-cnn")), -5) == 1_400_000
    with torch.device("meta"):
        assert round(count(UNet(16)), -5) == 9_800_000


@pytest.mark.parametrize("recurrent", [False, True])
def test_the_lrcn_has_the_parameters_of_the_papers_table(recurrent):
    layers = LRCN(276, 20, Network(), recurrent=recurrent).layers
    assert [count(layer) for layer in layers if count(layer)] == [60_164, 21_000, 10_050, 51]
    assert layers[0](torch.randn(2, 276, 20)).shape == (2, 13, 17)


@pytest.mark.parametrize("recurrent", [False, True])
def test_the_conv_lstm_equals_pytorchs_lstm(recurrent):
    ours, theirs, block = ConvLSTM(6, recurrent=recurrent), torch.nn.LSTM(24, 13), torch.randn(2, 6, 9)
    with torch.no_grad():
        ours.state.weight[:, :-13] = 0  # An ordinary LSTM reads only its last output.
        theirs.weight_ih_l0.copy_(ours.input.weight.flatten(1))
        theirs.weight_hh_l0.copy_(ours.state.weight[:, -13:])
        theirs.bias_ih_l0.copy_(ours.input.bias)
        theirs.bias_hh_l0.zero_()
    steps = block.unfold(2, 4, 1).permute(2, 0, 1, 3).flatten(2)
    expected = theirs(steps if recurrent else steps.reshape(1, -1, 24))[0].view(6, 2, 13)
    torch.testing.assert_close(ours(block), expected.permute(1, 2, 0))


@pytest.mark.parametrize("length", [115, 20, 5])
def test_each_output_decides_the_frame_at_the_middle_of_its_window(length):
    network = Network(mode="windowed", stride=5, chunk=20, context=60)
    numbered = torch.arange(140.0)[None, :, None]
    found = along(lambda windows: windows[:, length // 2, 0], numbered, network, length)
    assert found.shape == (1, 28)
    assert found[0, 12:16].tolist() == [60, 65, 70, 75]


def test_images_and_masks_do_not_depend_on_the_level():
    features = 3 * torch.randn(2, 115, 80)
    torch.testing.assert_close(standardised(features + np.log(1e-4)), standardised(features))
    network, magnitudes = UNet(1).eval(), torch.rand(1, 64, 65)
    torch.testing.assert_close(network(magnitudes / 100), network(magnitudes), atol=1e-4, rtol=0)
