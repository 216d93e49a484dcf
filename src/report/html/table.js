// Sorting and filtering the table of targets. The choices are kept in the history, so they outlast a reload.

for (const table of document.querySelectorAll('table[data-page]')) {
  const [search, count, more] = ['.filter input', '.filter .note', '.more'].map((it) => document.querySelector(it));
  const [body, headings] = [table.tBodies[0], [...table.tHead.rows[0].cells]];
  const rows = [...body.rows, ...table.querySelector('template').content.children];
  const choices = { filter: '', column: null, reversed: false, limit: Number(table.dataset.page), ...history.state };
  const names = new Intl.Collator('en', { numeric: true });
  let texts;

  // Figures go from the largest down and text from A. What is unknown comes last either way.
  const sorted = (some) => {
    const sign = choices.reversed ? -1 : 1;
    const keyed = some.map((row) => {
      const cell = row.cells[choices.column];
      return { row, figure: cell.dataset.value, text: cell.firstChild?.textContent ?? '' };
    });
    const compare = (one, other) => {
      if (one.figure === undefined) return sign * names.compare(one.text, other.text);
      return one.figure && other.figure ? sign * (other.figure - one.figure) : !one.figure - !other.figure;
    };
    return keyed.sort(compare).map(({ row }) => row);
  };

  const show = () => {
    const words = choices.filter.toLowerCase().split(' ').filter(Boolean);
    const textOf = (row) => [...row.cells].slice(0, 3).map((cell) => cell.textContent).join(' ').toLowerCase();
    if (words.length) texts ??= rows.map(textOf);
    const matching = rows.filter((_, index) => words.every((word) => texts[index].includes(word)));
    const shown = (headings[choices.column] ? sorted(matching) : matching).slice(0, choices.limit);
    body.replaceChildren(...shown);
    count.textContent = `Showing ${shown.length} of ${matching.length}`;
    more.hidden = shown.length === matching.length;
    headings.forEach((heading, column) => {
      const isText = rows[0].cells[column].dataset.value === undefined;
      const direction = isText === choices.reversed ? 'descending' : 'ascending';
      heading.setAttribute('aria-sort', column === choices.column ? direction : 'none');
    });
  };

  const choose = (changes) => {
    Object.assign(choices, changes);
    show();
    history.replaceState(choices, '');
  };

  search.value = choices.filter;
  search.oninput = () => choose({ filter: search.value });
  more.onclick = () => choose({ limit: 2 * choices.limit });
  headings.forEach((heading, column) => {
    heading.onclick = () => choose({ column, reversed: column === choices.column && !choices.reversed });
  });
  show();
}
