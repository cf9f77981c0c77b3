"""The explorer and Swagger UI in headless Chromium. They share a module so as to share one browser and server."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

from tests.browser.support import fragment, shown
from tests.deploy.support import program
from tests.service.support import collective

CHARTS = {"distribution", "tail", "premium", "capital", "errors"}
GEOMETRIC = collective({"family": "geometric", "mean": 4})  # P(S > x) = 0.8 exp(-x / 50)
MOMENTS = {"model": "moments", "mean": 100, "sd": 10}
SHOCK = {
    "model": "common_shock",
    "policy_count": 100,
    "probability": 0.05,
    "group_size": 5,
    "group_probability": 0.01,
    "severity": {"family": "fixed", "amount": 10},
}


def test_every_preset_shows_the_figures_of_the_api(explorer):
    explorer.visit(f"{explorer.origin}/")
    presets = explorer.page.evaluate("import('./explorer/presets.js').then((module) => module.PRESETS)")
    assert len(presets) == 5
    for preset in presets:
        explorer.page.get_by_role("button", name=preset["name"]).click()
        portfolio, appetite = preset["portfolio"], preset["appetite"]
        is_dependent = portfolio["model"] in ("common_shock", "clustered")
        assert explorer.drawn() == CHARTS | ({"dependence"} if is_dependent else set())
        moments = explorer.ask("cumulants", portfolio=portfolio)
        [risk] = explorer.ask("value-at-risk", portfolio=portfolio, levels=[appetite["level"]])["results"]
        assert explorer.number("mean") == shown(moments["mean"])
        assert explorer.number("tvar") == shown(risk["tail_value_at_risk"])
        assert explorer.number("capital") > appetite["capital"]
        assert explorer.number("retention") > 0
        expect(explorer.page.locator("#warnings")).to_be_empty()


def test_figures_and_charts_match_closed_forms(explorer):
    explorer.open(GEOMETRIC)
    quantile, sd = 50 * np.log(80), np.sqrt(2400)
    expected = {"mean": 40, "sd": sd, "var": quantile, "tvar": quantile + 50, "capital": quantile - 44}
    assert {name: explorer.number(name) for name in expected} == shown(expected)
    assert explorer.number("skewness") == pytest.approx(248_000 / sd**3, abs=1e-3)
    assert explorer.text("retention") == "No cap"

    def sf(x):
        return 0.8 * np.exp(-x / 50)

    bars, tail, premium, errors = map(explorer.csv, ["distribution", "tail", "premium", "errors"])
    assert bars["probability"] == pytest.approx(sf(bars["above"]) - sf(bars["up_to"]), rel=1e-4)
    expect(explorer.chart("distribution")).to_contain_text("P(S = 0) = 20%")
    assert tail["sf_exact"] == shown(sf(tail["x"]))
    assert tail["sf_normal"] == shown(stats.norm.sf(tail["x"], 40, sd))
    assert premium["premium"] == shown(50 * sf(premium["retention"]))
    k = errors["retention_sd"]
    normal = sd * (stats.norm.pdf(k) - k * stats.norm.sf(k))
    assert errors["normal"] == pytest.approx(normal / (50 * sf(40 + k * sd)) - 1, abs=1e-5)
    assert errors["allowed_error"] == shown(0.025 + 0.275 * k / 3)

    explorer.page.get_by_role("checkbox", name="Haldane").check()
    assert list(explorer.csv("tail")) == ["x", "sf_exact", "sf_normal", "sf_haldane"]


def test_a_discrete_book_with_a_share_and_a_limit(explorer):
    severity = {"family": "fixed", "amount": 1000, "limit": 600, "share": 0.5}  # Each loss pays 300.
    explorer.open(collective(severity=severity), capital=460)
    per_unit = stats.poisson.ppf(0.99, 4) - 1.1 * 4
    assert explorer.number("retention") == shown(460 / per_unit)
    capital, bars = explorer.csv("capital"), explorer.csv("distribution")
    assert capital["capital"] == shown(per_unit * np.minimum(capital["retention"], 300))
    assert bars["probability"] == shown(stats.poisson.pmf((bars["above"] + 150) / 300, 4))


def test_the_dependence_effect_of_a_sum(explorer):
    portfolio = {"model": "sum", "parts": [SHOCK, collective(severity=SHOCK["severity"])]}
    explorer.open(portfolio)
    effect = explorer.csv("dependence")
    answer = explorer.ask("dependence-effect", portfolio=portfolio, retentions=list(effect["retention"]))
    assert effect["ratio"] == shown([row["ratio"] for row in answer["results"]])
    assert effect["ratio"][-1] > 1


@pytest.mark.parametrize(
    ("portfolio", "charts", "figures", "warning"),
    [
        (
            collective(severity={"family": "pareto", "shape": 1.5, "scale": 5}),
            CHARTS - {"errors"},
            {"sd": "Infinite"},
            "infinite",
        ),
        (
            collective(severity={"family": "pareto", "shape": 0.8, "scale": 5}),
            CHARTS - {"errors", "premium"},
            {"mean": "Infinite", "capital": "—"},
            "infinite",
        ),
        (MOMENTS, CHARTS - {"errors", "capital"}, {"var": "123.263", "retention": "—"}, "Normal approximation"),
        (collective({"family": "poisson", "mean": 0}), {"capital"}, {"mean": "0", "var": "0"}, "skewness"),
    ],
    ids=["infinite variance", "infinite mean", "moments", "no claims"],
)
def test_a_chart_that_cannot_be_drawn_says_why(explorer, portfolio, charts, figures, warning):
    explorer.open(portfolio)
    assert explorer.drawn() == charts
    assert {name: explorer.text(name) for name in figures} == figures
    expect(explorer.page.locator("#warnings")).to_contain_text(warning)
    for name in CHARTS - charts:
        expect(explorer.chart(name).locator(".absent")).to_contain_text(re.compile("infinite|Moments|one value|is 0"))
        expect(explorer.chart(name).get_by_role("button", name="CSV")).to_be_disabled()


def test_the_form_follows_the_openapi_document(explorer):
    document = explorer.service.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    schemas["New"] = schemas["GammaSeverity"] | {"description": "New. Give `rate` and `shape`, or `cv` with `mean`."}
    schemas["Severity"]["oneOf"].append({"$ref": "#/components/schemas/New"})
    schemas["Severity"]["discriminator"]["mapping"]["brand_new"] = "#/components/schemas/New"
    explorer.page.route("**/openapi.json", lambda route: route.fulfill(json=document))
    explorer.open(MOMENTS)
    explorer.enter({"model": "collective"})
    ways = {}
    for part in ("frequency", "severity"):
        for family, reference in schemas[part.title()]["discriminator"]["mapping"].items():
            explorer.enter({f"{part}/family": family})
            ways[family] = explorer.field(f"/portfolio/{part}:way").locator("option").all_inner_texts()
            properties = set(schemas[reference.rpartition("/")[2]]["properties"])
            for name in properties - {name for way in ways[family] for name in way.split(" and ")}:
                assert explorer.page.locator(f'[data-pointer="/portfolio/{part}/{name}"]').count() == 1
    assert {family: found for family, found in ways.items() if found} == {
        "negative_binomial": ["mean and variance", "r and beta"],
        "gamma": ["shape and scale", "shape and rate", "mean and cv"],
        "inverse_gaussian": ["mean and shape", "mean and cv"],
        "lognormal": ["mu and sigma", "mean and cv"],
        "pareto": ["shape and scale", "mean and cv"],
        "weibull": ["shape and scale", "mean and cv"],
        "beta": ["shape1 and shape2", "mean and cv"],
        "mbbefd": ["c", "b and g"],
        "brand_new": ["rate and shape", "cv and mean"],
    }


def test_a_nested_portfolio_is_built_by_hand_and_restored_by_its_link(explorer):
    explorer.open()
    explorer.enter({"severity/family": "mixture", "severity/weights": "0.5\n0.5"})
    explorer.page.get_by_role("button", name="Add a component").click()
    second = "severity/components/1"
    explorer.enter(
        {f"{second}/family": "gamma", f"{second}:way": "shape,rate", f"{second}/shape": 3, f"{second}/rate": 0.1}
    )
    explorer.enter({"model": "sum"})
    explorer.page.get_by_role("button", name="Add a part").click()
    policy = "parts/1/policies/0"
    explorer.enter({"parts/1/model": "individual", f"{policy}/probability": 0.1, f"{policy}/count": 20})
    explorer.enter({f"{policy}/severity/family": "exponential", f"{policy}/severity/mean": 7})
    explorer.field("/level").fill("0.9")
    assert explorer.number("mean") == 4 * (10 + 30) / 2 + 14
    value_at_risk = explorer.number("var")

    explorer.visit(explorer.copied(explorer.page.get_by_role("button", name="Copy link")))
    assert (explorer.number("mean"), explorer.number("var")) == (94, value_at_risk)
    explorer.page.get_by_role("button", name="Remove part 1").click()
    assert explorer.number("mean") == 14


def test_pasted_claims_are_read_or_refused_but_never_guessed(explorer):
    explorer.open()
    explorer.enter({"severity/family": "discrete", "severity/amounts": "100\r\n 250.5 \r\n\r\n1.2E+03\r\n49.500\r\n"})
    assert explorer.number("mean") == 1600
    for column, message in {
        "5\n1,000": "Line 2: “1,000” is ambiguous: write 1000 or 1.",
        "1.234,5": "Line 1: “1.234,5” has ambiguous separators",
        "1 000": "ambiguous separators",
        "950\n1.200\n14.500": "Line 2: “1.200” is ambiguous",
        "2024\t500": "more than one column",
        "<img src=x>": "“<img src=x>” is not a number",
        "5\n\n-7": "Line 3: ",  # This one is the service's, which counts no blank lines.
    }.items():
        explorer.enter({"severity/amounts": column})
        assert explorer.text("mean") == "—"
        expect(explorer.error("/portfolio/severity/amounts")).to_contain_text(message)
    assert explorer.page.locator("img").count() == 0


def test_a_long_list_of_claims_is_priced_exactly_unless_told_otherwise(explorer):
    explorer.open(
        collective({"family": "fixed", "count": 1}, {"family": "discrete", "amounts": [*range(1, 41)]}), level=0.51
    )
    tail = explorer.csv("tail")
    assert tail["sf_exact"] == shown(1 - np.floor(tail["x"]) / 40)
    expect(explorer.page.locator("#warnings")).not_to_contain_text("by FFT")
    explorer.field("/method").select_option("fft")
    assert explorer.number("var") == 21
    expect(explorer.page.locator("#warnings")).to_contain_text("by FFT")


def test_a_schedule_is_pasted_column_by_column(explorer):
    explorer.open()
    explorer.enter({"model": "schedule", ":way": "rate"})
    explorer.field("/portfolio:terms").click()
    explorer.enter({"severity/family": "", "rate": 2, "amount": "10\n100\n30\n", "limit": "\n60\nnone"})
    assert explorer.number("mean") == 2 * (10 + 60 + 30)
    assert explorer.drawn() == CHARTS
    capital = explorer.csv("capital")
    assert capital["risk_premium"] == shown(2 * np.minimum.outer(capital["retention"], [10, 60, 30]).sum(axis=1))
    for amounts, message in {"10\n\n30": "Line 2 is blank", "10\n-1\n30": "amount in row 1"}.items():
        explorer.enter({"amount": amounts})
        assert explorer.text("mean") == "—"
        expect(explorer.error("/portfolio/amount")).to_contain_text(message)


def test_a_fold_stays_open_when_the_form_is_redrawn_at_once(explorer):
    explorer.open()
    explorer.page.evaluate("""() => {
        document.getElementById("/portfolio/severity:terms").click();
        const family = document.getElementById("/portfolio/frequency/family");
        family.value = "binomial";
        family.dispatchEvent(new Event("change"));
    }""")
    assert explorer.field("/portfolio/frequency/probability").is_visible()
    assert explorer.field("/portfolio/severity/limit").is_visible()


def test_an_event_table_shows_its_warning(explorer):
    explorer.open({"model": "event_table", "rate": [1, 2], "mean": 5, "sd": [1, 6], "maximum": 10})
    assert explorer.number("mean") == 15
    assert explorer.drawn() == CHARTS - {"capital"}
    expect(explorer.page.locator("#warnings .notice", has_text="row 1")).to_have_count(1)


def test_the_largest_payment_wraps_the_portfolio_in_the_form(explorer):
    explorer.open()
    explorer.enter({"model": "largest"})
    assert explorer.number("var") == shown(10 * np.log(-4 / np.log(0.99)))
    assert explorer.drawn() >= {"distribution", "tail", "premium"}
    assert explorer.text("retention") == "—"
    explorer.enter({"portfolio/frequency/mean": 5, "model": "collective"})
    assert explorer.number("mean") == 50


def test_links_that_were_shared_open_on_the_same_figures(explorer):
    for link in json.loads(Path(__file__).with_name("released-links.json").read_text()):
        explorer.visit(f"{explorer.origin}/{link['fragment']}")
        assert (explorer.text("mean"), explorer.text("capital")) == (link["mean"], link["capital"])
        expect(explorer.page.locator(".refusal")).to_have_count(0)


def test_the_rarer_terms_are_folded_away_until_they_are_used(explorer):
    explorer.open(collective(severity={"family": "exponential", "mean": 10, "share": 0.5}))
    expect(explorer.field("/portfolio/severity/inflation")).to_be_hidden()
    explorer.field("/portfolio/severity:more-terms").click()
    explorer.enter({"severity/given_above": 5, "severity/inflation": 0.2})
    assert explorer.number("mean") == shown(4 * 15 * 1.2 * 0.5)
    explorer.visit(explorer.copied(explorer.page.get_by_role("button", name="Copy link")))
    expect(explorer.field("/portfolio/severity/inflation")).to_be_visible()


def test_an_error_stands_beside_its_field_and_leaves_no_old_figures(explorer):
    explorer.open()
    explorer.field("/portfolio/severity:terms").click()
    explorer.enter({"severity/share": 2})
    assert (explorer.text("mean"), explorer.drawn()) == ("—", set())
    share = explorer.field("/portfolio/severity/share")
    expect(share).to_have_attribute("aria-invalid", "true")
    expect(explorer.error("/portfolio/severity/share")).to_contain_text("1")
    explorer.page.get_by_role("button", name="Go to the field").click()
    expect(share).to_be_focused()

    share.fill("0.5")
    for pointer, wrong, right in [("/level", "99.5", "0.99"), ("/capital", "600.000", "600"), ("/loading", "-2", "0")]:
        explorer.field(pointer).fill(wrong)
        explorer.settle()
        expect(explorer.error(pointer)).not_to_be_empty()
        explorer.field(pointer).fill(right)
    assert explorer.number("mean") == 20
    expect(explorer.page.locator(".error:not(:empty), [aria-invalid], .refusal")).to_have_count(0)


def test_a_late_answer_is_dropped_and_a_failure_can_be_retried(explorer):
    explorer.open(MOMENTS)
    page, held = explorer.page, []
    page.route("**/v1/cumulants", lambda route: held.append(route), times=1)
    with page.expect_request("**/v1/cumulants"):
        explorer.enter({"mean": 200})
    expect(page.locator("#figures .stale")).to_have_count(7)
    with page.expect_event("requestfailed"):
        explorer.enter({"mean": 300})
    assert explorer.number("mean") == 300
    held[0].continue_()

    page.route("**/v1/cumulants", lambda route: route.fulfill(status=502, body="<h1>Bad gateway</h1>"), times=1)
    explorer.enter({"mean": 400})
    assert explorer.text("mean") == "—"
    expect(page.get_by_role("alert")).to_contain_text("HTTP 502")
    page.get_by_role("button", name="Try again").click()
    assert explorer.number("mean") == 400


def test_the_curl_command_gives_the_numbers_of_the_chart(explorer):
    program("curl")
    explorer.visit(f"{explorer.origin}/{fragment(MOMENTS)}")
    command = explorer.copied(explorer.chart("premium").get_by_role("button", name="Copy as curl"))

    def shell(script):
        return subprocess.check_output(["sh", "-c", script], text=True, env=os.environ | {"no_proxy": "*"})

    assert [row["premium"] for row in json.loads(shell(command))["results"]] == shown(
        explorer.csv("premium")["premium"]
    )
    body = 'it\'s "$(echo no)" `echo no` %s \\n'
    script = "(body) => import('./explorer/sharing.js').then((module) => module.curl([{path: 'v1/batch', body}]))"
    assert shell("curl() { cat; }\n" + explorer.page.evaluate(script, body)) == body


def test_a_damaged_link_says_so(explorer):
    explorer.visit(f"{explorer.origin}/{fragment(MOMENTS)[:-12]}")
    expect(explorer.page.get_by_role("alert")).to_contain_text("The link is damaged")
    explorer.page.goto(f"{explorer.origin}/{fragment(MOMENTS)}")
    expect(explorer.page.locator("#figure-mean")).to_have_text("100")
    explorer.page.goto(f"{explorer.origin}/{fragment({'model': '<b>unknown</b>'})}")
    expect(explorer.page.get_by_role("alert")).to_contain_text("The link is damaged")


def test_a_prefix_without_its_slash(explorer):
    explorer.visit(f"{explorer.origin}/pricing{fragment(MOMENTS)}")
    assert explorer.number("mean") == 100

    # A gateway that strips the prefix hides from the service that the slash is missing.
    answer = explorer.service.get("/")
    explorer.page.route("**/pricing", lambda route: route.fulfill(body=answer.text, headers=dict(answer.headers)))
    explorer.visit(f"{explorer.origin}/pricing{fragment(MOMENTS)}")
    assert explorer.page.url.startswith(f"{explorer.origin}/pricing/#")
    assert explorer.number("mean") == 100


def test_by_keyboard_at_phone_width(explorer):
    page = explorer.page
    page.set_viewport_size({"width": 340, "height": 700})
    explorer.open(SHOCK)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#results")).to_be_focused()

    explorer.field("/portfolio/severity/family").focus()
    page.keyboard.type("E")
    expect(explorer.field("/portfolio/severity/family")).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.type("20")
    assert explorer.number("mean") == shown(100 * (0.01 + 0.99 * 0.05) * 20)

    second = explorer.csv("premium")["premium"][1]
    for key in ("Tab", "Tab", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    expect(explorer.chart("premium").locator(".u-value").last).to_have_text(f"{second:.6g}")


def test_try_it_out_in_swagger_ui(explorer):
    page = explorer.page
    explorer.open(MOMENTS)
    page.get_by_role("link", name="API reference").click()
    operation = page.locator(".opblock", has=page.locator('[data-path="/v1/cumulants"]'))
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    with page.expect_response(f"{explorer.origin}/pricing/v1/cumulants") as response:
        operation.get_by_role("button", name="Execute").click()
    assert response.value.json()["mean"] == pytest.approx(40_000_000)
    expect(operation.locator(".live-responses-table")).to_contain_text('"expected_claims": 400')
