"""Stage: the language model, or a placeholder. Its settings are its arguments, as --KEY VALUE."""

from pathlib import Path

from pipeline.stage import given_arguments, stage
from semihmer.files import write_bytes
from semihmer.settings.language import UNTRAINED, LanguageSettings

if __name__ == "__main__":
    with stage("language") as current:
        settings, target = given_arguments(LanguageSettings), Path("models/language.safetensors")
        if settings.epochs:
            from semihmer.compose.texts import formulas_in  # these are slow to import
            from semihmer.language.file import save_language
            from semihmer.language.training import train_language

            formulas, device = formulas_in(Path("data/split")).usable, current.params.runtime.device
            save_language(train_language(formulas, settings, device), target)
        else:
            write_bytes(target, UNTRAINED)
