"""The ResNet without attention, against which Gui et al. (2022) measure theirs."""

from vocalgate.train.methods.resnet.training import ResNetRecipe

RECIPE = ResNetRecipe(description="A plain ResNet on log-mel images (Gui et al., 2022).")
