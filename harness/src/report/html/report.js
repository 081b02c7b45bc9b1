const [words, verdict, shown] = ["words", "verdict", "shown"].map((id) => document.getElementById(id));
const rows = [...document.querySelectorAll("#cases tbody tr")];

function filter() {
  const wanted = words.value.toLowerCase().split(/\s+/);
  for (const row of rows) {
    const text = row.textContent.toLowerCase();
    row.hidden = !["", row.dataset.verdict].includes(verdict.value) || !wanted.every((word) => text.includes(word));
  }
  shown.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
}

words.addEventListener("input", filter);
verdict.addEventListener("input", filter);
filter();

// A link to a card that is folded away unfolds it.
addEventListener("hashchange", () => {
  const card = document.getElementById(location.hash.slice(1));
  card?.closest("details")?.setAttribute("open", "");
  card?.scrollIntoView();
});
