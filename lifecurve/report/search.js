for (const box of document.querySelectorAll(".table input")) {
  const rows = JSON.parse(box.nextElementSibling.textContent);
  const body = box.parentElement.querySelector("tbody");
  const pattern = body.rows[0].cloneNode(true);
  const shown = body.rows.length;
  box.addEventListener("input", () => {
    const wanted = box.value.trim().toLowerCase();
    const exact = (row) => row[0].toLowerCase() === wanted;
    const found = rows.filter((row) => row[0].toLowerCase().includes(wanted));
    found.sort((first, second) => exact(second) - exact(first));
    body.replaceChildren(...found.slice(0, shown).map((row) => {
      const line = pattern.cloneNode(true);
      row.forEach((text, column) => { line.cells[column].textContent = text; });
      return line;
    }));
  });
}
