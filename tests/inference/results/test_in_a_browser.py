"""A comparison's report in Chromium, which has no network; and its viewer as a movie."""

import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import synthetic
from jaxprot_inference import compare

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.xdist_group("browser")]
NAME = "</script><img src=x onerror=alert(1)> $a$"
INKED = """() => {
  const canvas = document.getElementById("viewer-canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((value, at) => at % 4 === 3 && value > 0).length;
}"""


@pytest.fixture(scope="module")
def comparison():
    experiment = synthetic.walking_experiment({"control": 2, NAME: 1}, "abc")
    # Three cells cross the field from left to right, one below another.
    rows = np.stack(np.meshgrid(10.0 * np.arange(20), [0, 60, 120]), axis=-1)
    experiment["control"]["rows"] = synthetic.as_tracks(np.repeat(rows, 4, axis=0), 1.0)
    return compare(None, experiment, model="none")


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def report(comparison, tmp_path_factory):
    comparison.save(folder := tmp_path_factory.mktemp("comparison"))
    return (folder / "report.html").as_uri()


@pytest.fixture
def page(browser, report):
    page, faults = browser.new_page(viewport={"width": 1366, "height": 700}, offline=True), []
    for event in ("pageerror", "dialog", "requestfailed"):
        page.on(event, lambda fault: faults.append(fault))
    page.goto(report)
    yield page
    page.close()
    assert not faults


def test_the_first_screen_holds_the_answer_and_its_figure_and_the_tables_are_folded(page):
    box = page.locator("#answer").bounding_box()
    assert box["y"] + box["height"] < 700
    assert f"lower in {NAME}" in page.locator("#answer p").inner_text()
    assert page.locator("#answer img").evaluate("image => image.naturalWidth") > 0
    assert page.locator("table:visible").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366


def test_the_viewer_plays_a_dish_to_its_end(page):
    page.select_option("#viewer-dish", label=f"{NAME}/b")
    whole = page.evaluate(INKED)
    page.fill("#viewer-time", "3")
    assert page.inner_text("#viewer-clock") == "3 min"
    assert 0 < page.evaluate(INKED) < whole
    page.click("#viewer-play")
    page.locator("#viewer-clock", has_text="19 min").wait_for()
    assert (page.inner_text("#viewer-play"), page.evaluate(INKED)) == ("Play", whole)


def test_a_click_picks_out_the_cell_under_it_with_y_downwards(page):
    page.select_option("#viewer-dish", label="control/rows")
    page.select_option("#viewer-colour", label="state")
    assert page.locator("#viewer-legend li").all_inner_texts() == ["running"]
    canvas, picked = page.locator("#viewer-canvas"), []
    box = canvas.bounding_box()
    for y in np.arange(10, box["height"], 20).tolist():
        canvas.click(position={"x": box["width"] / 2, "y": y})
        if (facts := page.inner_text("#viewer-facts")).startswith("track: "):
            assert "speed: 10" in facts
            picked.append(int(facts.split()[1]) // 4)
    assert list(dict.fromkeys(picked)) == [0, 1, 2]


def test_print_leaves_out_the_viewer(page):
    page.emulate_media(media="print")
    assert (page.is_visible("#answer"), page.is_visible("#viewer")) == (True, False)


def test_the_movie_has_each_frame_and_its_tracks_grow(comparison, tmp_path):
    comparison.save_movie(file := tmp_path / "dish.gif", f"{NAME}/a", colour="speed", cell="3")
    inked = []
    with Image.open(file) as movie:
        for frame in (0, movie.n_frames - 1):
            movie.seek(frame)
            inked.append(np.mean(np.asarray(movie.convert("L")) < 250))
        assert movie.n_frames == 20
    assert inked[0] < inked[1]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.gif", {}, "Name one of these"),
        ("a.avi", {"dish": "control/a"}, r"\.gif, \.mp4 or \.html"),
        ("a.gif", {"dish": "control/a", "colour": "kind"}, "need a fitted model"),
        ("a.gif", {"dish": "control/a", "cell": "x"}, "no track 'x'"),
    ],
)
def test_a_movie_that_cannot_be_made_leaves_no_file(comparison, tmp_path, name, options, message):
    with pytest.raises(ValueError, match=message):
        comparison.save_movie(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
