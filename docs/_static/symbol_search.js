// Puts a symbol's definitions above Sphinx's own results. tools/definitions.py gives DEFINITIONS.
"use strict";
{
  const GREEK = {
    α: "alpha", β: "beta", γ: "gamma", δ: "delta", Δ: "Delta", ε: "eps", ζ: "zeta", η: "eta",
    θ: "theta", κ: "kappa", λ: "lambda", μ: "mu", ν: "nu", ξ: "xi", ρ: "rho", σ: "sigma",
    τ: "tau", φ: "phi", Φ: "Phi", ø: "phi", Ø: "phi", χ: "chi", ψ: "psi", ω: "omega", Ω: "Omega",
  };

  // One spelling for ρv, ρ_v, rho_v and \rho_{v}. A prime goes last, so that f'c is fc'.
  const spelt = (text) => {
    const primed = text.replace(/[′’‘´ʹ]/g, "'").normalize("NFKC");
    const letters = primed
      .replace(/./gu, (letter) => GREEK[letter] ?? letter)
      .replace(/(var)?epsilon/gi, "eps")
      .replace(/[\s_{}\\$^,.·*`'-]/g, "");
    return primed.includes("'") ? `${letters}'` : letters;
  };

  // From the strictest to the loosest, so that D finds D before d, and v_f finds v_f before V_f.
  const LIKENESSES = [
    (typed, known) => typed === known,
    (typed, known) => spelt(typed) === spelt(known),
    (typed, known) => spelt(typed) === spelt(known).replace("'", ""),
    (typed, known) => spelt(typed).toLowerCase() === spelt(known).toLowerCase(),
    (typed, known) => spelt(typed).toLowerCase() === spelt(known).toLowerCase().replace("'", ""),
  ];

  const definitionsOf = (typed) => {
    const matching = (spellingsOf) =>
      LIKENESSES.flatMap((isLike) =>
        DEFINITIONS.filter((x) => spellingsOf(x).some((known) => isLike(typed, known))),
      );
    return new Set([...matching((x) => [...x.names, ...x.symbols]), ...matching((x) => x.others)]);
  };

  const searchWords = Search._performSearch;
  Search._performSearch = (query, words, excluded, highlighted, objects) => {
    const first = [...definitionsOf(query.trim())].map((x) => [
      "symbols", x.title, `#${x.anchor}`, x.remark || "symbol", 1000, "symbols.md", "object",
    ]);
    if (first.length) {
      // Otherwise a search for d would light up every letter d, here and on the page it leads to.
      highlighted.clear();
      localStorage.removeItem("sphinx_highlight_terms");
      // Nor should f'c list every function that has an f and a c in its name.
      objects = new Set([...objects].filter((part) => part.length > 2));
    }
    const rest = searchWords(query, words, excluded, highlighted, objects);
    return [...rest, ...first.reverse()]; // Sphinx shows the last one first
  };

  // A page that is opened from disk may not read the others, to quote from them.
  if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
}
