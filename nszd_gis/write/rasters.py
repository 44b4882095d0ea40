"""Cloud Optimized GeoTIFFs, written block by block."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from nszd_gis.base.footprint import Footprint
from nszd_gis.results import Results
from nszd_gis.spatial.drawing.bands import round_breaks
from nszd_gis.spatial.drawing.raster import BLOCK_SIDE, sample_blocks
from nszd_gis.spatial.threads import on_all_cores
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.evidence import Evidence
from nszd_gis.write import palette, styles
from nszd_gis.write.display import Display, class_labels
from nszd_gis.write.summary import change_name, exceedance_name, raster_name

NODATA = -9999.0
# A block's first row, its first column, and its bands.
Tile = tuple[int, int, Sequence[np.ndarray | None]]


def write_raster(path: Path, results: Results, bands: dict[str, str], tiles: Iterable[Tile], style: str) -> None:
    """``bands`` has each band's description and unit. QGIS picks up the style from the file beside."""
    grid, scale = results.grid, results.crs.metres_per_unit
    transform = rasterio.Affine(
        grid.cell_m / scale, 0, grid.west_m / scale, 0, -grid.cell_m / scale, grid.north_m / scale
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    # The COG driver can only copy a finished file.
    draft = path.with_suffix(".draft")
    with rasterio.Env(GDAL_CACHEMAX=64, GDAL_PAM_ENABLED="NO"):
        with rasterio.open(
            draft, "w", "GTiff", grid.columns, grid.rows, len(bands), results.crs.wkt, transform, "float32", NODATA,
            tiled=True, blockxsize=BLOCK_SIDE, blockysize=BLOCK_SIDE,
        ) as file:  # fmt: skip
            file.descriptions, file.units = tuple(bands), tuple(bands.values())
            for row, column, layers in tiles:
                shape = next(layer.shape for layer in layers if layer is not None)
                stack = [np.full(shape, np.nan) if layer is None else layer for layer in layers[: len(bands)]]
                file.write(
                    np.nan_to_num(np.array(stack, "float32"), nan=NODATA), window=Window(column, row, *shape[::-1])
                )
        rasterio.shutil.copy(
            draft, path, driver="COG", compress="DEFLATE", level=1, predictor="YES", overview_resampling="AVERAGE"
        )
    draft.unlink()
    path.with_suffix(".qml").write_text(style, encoding="utf-8")


def _write_change(results: Results, evidence: Evidence, folder: Path) -> None:
    if (pair := results.change(evidence)) and (name := change_name(results, evidence)):
        steps = round_breaks(np.concatenate([total.rates_g_m2_d for total in pair]) / 2)[1:4]
        breaks = [*(-step for step in steps[::-1]), *steps] or [0.0]
        blocks = sample_blocks(pair[1].surface.less(pair[0].surface), results.grid, results.footprint)
        tiles = ((b.row, b.column, (b.rate_g_m2_d, b.area_m2)) for b in blocks)
        bands = {"later less earlier net rate": "g/m2/d", "area inside the footprint": "m2"}
        style = styles.raster_style(breaks, palette.change_colours(breaks), class_labels(breaks))
        write_raster(folder / name, results, bands, tiles, style)


def _write_exceedance(results: Results, evidence: Evidence, folder: Path) -> None:
    if (surface := results.exceedance(evidence)) and (name := exceedance_name(results, evidence)):
        credited, breaks = Footprint({"": results.footprint.credited}, {}), [0.2, 0.5, 0.8, 0.95]
        tiles = ((b.row, b.column, (b.rate_g_m2_d,)) for b in sample_blocks(surface, results.grid, credited))
        bands = {f"chance that the net rate is above {results.threshold_g_m2_d:.4g} g/m2/d": ""}
        write_raster(
            folder / name,
            results,
            bands,
            tiles,
            styles.raster_style(breaks, palette.error_colours(breaks), class_labels(breaks)),
        )


def _write_rates(results: Results, total: EventTotal, style: str, folder: Path) -> None:
    bands = {"net rate": "g/m2/d", "area inside the footprint": "m2"}
    if total.interpolator == "kriging":
        bands["standard error"] = "g/m2/d"
    tiles = ((b.row, b.column, (b.rate_g_m2_d, b.area_m2, b.standard_error_g_m2_d)) for b in results.blocks(total))
    write_raster(folder / raster_name(results, total), results, bands, tiles, style)


def write_rasters(results: Results, folder: Path) -> None:
    display, breaks = Display(results), results.breaks_g_m2_d
    labels = [f"{label} {display.rate_unit}" for label in display.class_labels]
    style = styles.raster_style(breaks, palette.rate_colours(breaks), labels)
    jobs = [
        partial(write, results, e, folder) for e in results.evidence for write in (_write_exceedance, _write_change)
    ]
    jobs += [partial(_write_rates, results, total, style, folder) for total in results.totals]
    # Small rasters share the cores out between them; a large one uses them all, and can be stopped between blocks.
    small = results.grid.rows * results.grid.columns <= 2 * BLOCK_SIDE**2
    for batch in [jobs] if small else [[job] for job in jobs]:
        on_all_cores(lambda job: job(), batch)
