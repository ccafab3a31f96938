"""The OCR-D processor `ocrd-gpubin-binarize`."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from PIL import Image

from gpubin import backends, methods, pipeline
from gpubin.backends import threads
from gpubin.integrations import ocrd_tool

try:
    import click
    from ocrd import OcrdPageResult, OcrdPageResultImage, Processor
    from ocrd.decorators import ocrd_cli_options, ocrd_cli_wrap_processor
    from ocrd_models.ocrd_page import AlternativeImageType
    from ocrd_utils import config
except ImportError as error:
    raise SystemExit(f"{ocrd_tool.EXECUTABLE} needs OCR-D ({error}): install gpubin with the extra ocrd") from None


class Binarize(Processor):
    @property
    def executable(self) -> str:
        return ocrd_tool.EXECUTABLE

    @property
    def metadata_filename(self) -> str:
        return f"integrations/{ocrd_tool.PATH.name}"

    def setup(self) -> None:
        self.method = methods.find(self.parameter["method"])
        fields = dataclasses.fields(self.method.params)
        values = ((field, self.parameter[ocrd_tool.name_of(self.method, field)]) for field in fields)
        self.params = self.method.configure_for_user(
            {field.name: value for field, value in values if value != field.default}
        )
        self.backend = backends.select(self.parameter["backend"])
        # OCR-D forks its page workers, which CUDA does not survive; and a GPU is best fed by one process.
        self.max_workers = 1 if self.backend.NAME == "cuda" else -1

    def process_page_pcgts(self, *input_pcgts: Any, page_id: str | None = None) -> Any:
        """Binarize the page, or each of its regions or text lines.

        The input is the element's latest image that is not yet binarized, cropped and deskewed as annotated. The
        result has the same size, so that all coordinates still hold. It is added to the element as an
        AlternativeImage, with the input's features and `binarized`.
        """
        result, page = OcrdPageResult(input_pcgts[0]), input_pcgts[0].get_Page()
        for element, image, coordinates in self._images(page, page_id):
            name = page_id if element is page else element.id
            if not (image.width and image.height):
                self.logger.warning(f"{name} is empty, so it gets no image")
                continue
            features = filter(None, [*coordinates["features"].split(","), "binarized"])
            alternative = AlternativeImageType(comments=",".join(features))
            element.add_AlternativeImage(alternative)
            suffix = ".IMG-BIN" if element is page else f"{name}.IMG-BIN"
            result.images.append(OcrdPageResultImage(self._binarized(image, name), suffix, alternative))
        return result

    def _images(self, page: Any, page_id: str | None) -> Iterator[tuple[Any, Any, dict[str, Any]]]:
        level = self.parameter["level-of-operation"]
        image, coordinates, _ = self.workspace.image_from_page(page, page_id, feature_filter="binarized")
        if level == "page":
            yield page, image, coordinates
            return
        regions = page.get_AllRegions(classes=["Text"] if level == "line" else None)
        if not (regions if level == "region" else page.get_AllTextLines()):
            self.logger.warning(f"page {page_id} has no {level}s")
        for region in regions:
            part = self.workspace.image_from_segment(region, image, coordinates, feature_filter="binarized")
            if level == "region":
                yield region, *part
                continue
            for line in region.get_TextLine():
                yield line, *self.workspace.image_from_segment(line, *part, feature_filter="binarized")

    def _binarized(self, image: Image.Image, name: str | None) -> Image.Image:
        at_once = 1 if self.max_workers == 1 else max(config.OCRD_MAX_PARALLEL_PAGES, 1)
        with threads.limited_to(max(1, threads.cores() // at_once)):
            settings = pipeline.PageSettings(self.method, self.params, self.parameter["keep-border"], rated=False)
            page = pipeline.process(image, settings, self.backend)[None]
        if page.is_negative:
            self.logger.warning(f"{name} looks like a negative, which only the method auto turns round")
        result = Image.fromarray(~page.image)
        result.info |= {key: image.info[key] for key in ("dpi",) if key in image.info}
        return result


@click.command()
@ocrd_cli_options
def main(*args: Any, **options: Any) -> Any:
    return ocrd_cli_wrap_processor(Binarize, *args, **options)
