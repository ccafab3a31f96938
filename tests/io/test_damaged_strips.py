import pytest
from PIL import Image

from gpubin.errors import InputError
from tests.support import read_pages, text_page


@pytest.mark.parametrize("compression", ["tiff_lzw", "tiff_adobe_deflate", "packbits"])
def test_a_tiff_with_a_run_of_zeros_in_its_strip_is_refused(tmp_path, compression):
    Image.fromarray(text_page(noise=4)[0]).save(path := tmp_path / "a.tif", compression=compression)
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 400] = bytes(400)
    path.write_bytes(data)
    with pytest.raises(InputError, match="cannot read"):
        list(read_pages(path))
