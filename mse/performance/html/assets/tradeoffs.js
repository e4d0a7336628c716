// The chosen options on any two criteria.

const tradeoff = { x: criterionNamed("prob3"), y: criterionNamed("mean_catch") };
const limitsOf = (criterion) => data.criteria[criterion].limits[chosen.window];
const criterionChoices = () => numbered(data.criteria.map((criterion) => criterion.words));

/** The two arms of the interval of a point, as lines with a gap between them. */
function intervalCross(x, y, colour) {
  const arms = [[x.lower, x.upper, null, x.value, x.value], [y.value, y.value, null, y.lower, y.upper]];
  return series("thin", "", ...arms, colour, { hoverinfo: "skip", hovertemplate: "" });
}

function tradeoffPanel(across, up) {
  const singled = singledOut();
  const points = chosenOptions()
    .map((option) => ({ option, x: cellOf(caseOf(option), across), y: cellOf(caseOf(option), up) }))
    .filter(({ x, y }) => x && x.value !== null && y.value !== null)
    .reverse()
    .sort((a, b) => singled.includes(a.option) - singled.includes(b.option)); // the last is on top
  const marked = points.filter(({ option }) => singled.includes(option));
  const each = (pick) => points.map(pick);
  const dots = series("dots", "", each(({ x }) => x.value), each(({ y }) => y.value), INK, {
    text: each(({ option, x, y }) => hoverText(rankedName(option), option.verdict, cellText(x, across), cellText(y, up))),
    hovertemplate: "%{text}<extra></extra>",
    cliponaxis: false,
    marker: {
      color: each(({ option }) => colourOf(option)),
      size: each(({ option }) => (singled.includes(option) ? 12 : 6)),
      symbol: each(({ option }) => (option.passes ? "circle" : "x")),
      line: { color: "white", width: 1 },
      opacity: 1,
    },
  });
  const label = ({ option, x, y }) => ({ x: x.value, y: y.value, text: `${option.rank}`, showarrow: false, xshift: 11, yshift: 11 });
  return {
    title: points.length ? "" : "These criteria are undefined here.",
    traces: [...marked.map(({ option, x, y }) => intervalCross(x, y, colourOf(option))), dots],
    annotations: marked.map(label),
    shapes: [...limitsOf(across).map((limit) => rule("x", limit)), ...limitsOf(up).map((limit) => rule("y", limit))],
    x: axis(headingOf(across), { rangemode: data.criteria[across].signed ? "normal" : "nonnegative" }),
    y: axis(headingOf(up)),
  };
}

function drawTradeoffs() {
  const keys = singledOut().map((option) => ["dots", colourOf(option), rankedName(option)]);
  if (keys.length < chosenOptions().length) keys.push(["dots", GREY, "the others"]);
  const caption = "A dot passes the standards, and a cross fails or is not judged. The bars are intervals, and a dashed line is a standard.";
  show("tradeoff-charts", [{ caption, keys, panels: [tradeoffPanel(tradeoff.x, tradeoff.y)] }]);
}

function tradeoffControls() {
  const picker = (side, label) =>
    dropdown(`tradeoff-${side}`, label, criterionChoices(), tradeoff[side], (value) => {
      tradeoff[side] = value;
      drawTradeoffs();
    });
  byId("tradeoff-controls").append(picker("y", "Up"), picker("x", "Across"));
}
