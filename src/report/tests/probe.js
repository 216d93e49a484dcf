// Runs first in a page inside a frame, uses the page as a person would, and leaves its findings on the frame.

const found = { errors: [], loadsFiles: false };
addEventListener('error', (event) => found.errors.push(event.message));
addEventListener('securitypolicyviolation', () => (found.loadsFiles = true));

const began = performance.now();

// The targets that the front page lists after each thing that a person can do to it.
function useTable() {
  const names = () => [...document.querySelectorAll('.targets tbody a')].map((link) => link.textContent);
  const after = (act) => (act(), names());
  const press = (text) => () => [...document.querySelectorAll('button')].find((it) => it.textContent === text).click();
  const type = (value) => () => Object.assign(document.querySelector('input'), { value }).dispatchEvent(new Event('input'));
  return {
    first: names(),
    mostCores: after(press('Cores freed')),
    fewestCores: after(press('Cores freed')),
    byName: after(press('Target')),
    more: after(press('Show more')),
    tooEarly: after(type('Too Early')),
    kept: history.state,
  };
}

addEventListener('load', () => {
  try {
    const hasColour = (canvas) => {
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height - 45);
      return data.some((red, index) => index % 4 === 0 && data[index + 3] > 200 && data[index + 2] - red > 100);
    };
    const canvases = [...document.querySelectorAll('canvas')];
    found.chartsWithLines = canvases.filter(hasColour).length;
    found.injected = document.querySelector('img') !== null;
    found.loadsFiles ||= document.querySelector('[src], link:not([href^="data:"])') !== null;
    found.overflows = document.documentElement.scrollWidth > document.documentElement.clientWidth;
    found.dark = Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)) < 128;
    // Asking for widths has made the browser lay the page out.
    found.seconds = (performance.now() - began) / 1000;
    if (document.querySelector('.targets')) found.table = useTable();
    if (!canvases.length) return;
    found.legend = [...document.querySelectorAll('.legend button')].map((button) => button.textContent).join(', ');
    found.longestPath = Math.max(0, ...charts[0].measured.lines.map(([, runs]) => runs.flat().length));
    const box = canvases[0].getBoundingClientRect();
    const send = (type, share) => canvases[0].dispatchEvent(new PointerEvent(type, { clientX: box.left + share * box.width }));
    const share = () => (timeView.to - timeView.from) / (timeView.last - timeView.first);
    send('pointermove', 0.5);
    found.tip = document.querySelector('.tip').innerText;
    [['pointerdown', 0.5], ['pointermove', 0.75], ['pointerup', 0.75]].forEach((step) => send(...step));
    found.zoomed = share();
    document.querySelector('[data-hours=Infinity]').click();
    found.reset = share();
  } catch (error) {
    found.errors.push(String(error));
  } finally {
    frameElement.dataset.found = JSON.stringify(found);
  }
});
