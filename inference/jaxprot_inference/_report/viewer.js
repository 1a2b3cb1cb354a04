"use strict";
// Plays the scenes that viewer.py packed. Users' names reach the page only as text.
(() => {
  const part = (name) => document.getElementById(`viewer-${name}`);
  const scenes = JSON.parse(part("scenes").textContent);
  const [canvas, slider, play] = ["canvas", "time", "play"].map(part);
  const [dishes, colours, cells] = ["dish", "colour", "cell"].map(part);
  const pen = canvas.getContext("2d");
  const MARGIN = 24, NEAR = 18, SECONDS = 10;
  let scene, frames, xy, colouring, places, view, timer = null;

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const words = (text) => new Uint16Array(bytes(text).buffer);
  const fill = (select, labels) =>
    select.replaceChildren(...labels.map((label, index) => new Option(label, index)));
  const spot = (point) => [view.left + view.scale * xy[2 * point], view.top + view.scale * xy[2 * point + 1]];
  const colourOf = (track, point) => colouring.legend[places[colouring.byPoint ? point : track]][1];
  const picked = () => cells.selectedIndex - 1;

  // The track's last point up to the present frame, or one before its first if it has not begun.
  function latest(track) {
    let point = scene.offsets[track] - 1;
    while (point + 1 < scene.offsets[track + 1] && frames[point + 1] <= slider.valueAsNumber) point++;
    return point;
  }

  function open() {
    const before = colouring && colouring.name;
    scene = scenes[dishes.selectedIndex];
    [frames, xy] = [words(scene.frames), words(scene.positions)];
    const names = scene.colourings.map((each) => each.name);
    fill(colours, names);
    colours.selectedIndex = names.indexOf(names.includes(before) ? before : scene.colouring);
    fill(cells, ["none", ...scene.ids]);
    slider.max = scene.times.length - 1;
    slider.value = slider.max;
    part("count").textContent = scene.ids.length < scene.total
      ? `${scene.ids.length} of ${scene.total} tracks, picked at random` : `all ${scene.total} tracks`;
    recolour();
  }

  function recolour() {
    colouring = scene.colourings[colours.selectedIndex];
    places = bytes(colouring.places);
    const used = new Set(places);
    part("legend").replaceChildren(...colouring.legend.filter((_, at) => used.has(at)).map(([label, colour]) => {
      const entry = document.createElement("li");
      entry.textContent = label;
      entry.style.setProperty("--colour", colour);
      return entry;
    }));
    draw();
  }

  function fit() {
    const [width, height, sharp] = [canvas.clientWidth || 640, canvas.clientHeight || 480, window.devicePixelRatio];
    [canvas.width, canvas.height] = [width * sharp, height * sharp];
    pen.setTransform(sharp, 0, 0, sharp, 0, 0);
    const reach = [1, 1];
    xy.forEach((value, at) => { reach[at % 2] = Math.max(reach[at % 2], value); });
    const scale = Math.min((width - 2 * MARGIN) / reach[0], (height - 2 * MARGIN) / reach[1]);
    view = { scale, width, height, left: (width - scale * reach[0]) / 2, top: (height - scale * reach[1]) / 2 - 6 };
  }

  function drawTrack(track, chosen) {
    const [first, last] = [scene.offsets[track], latest(track)];
    if (last < first) return;
    const inView = frames[scene.offsets[track + 1] - 1] >= slider.valueAsNumber;
    pen.globalAlpha = chosen ? 1 : picked() >= 0 ? 0.2 : inView ? 0.9 : 0.5;
    pen.lineWidth = chosen ? 2.5 : 1.2;
    for (let point = first; point < last;) {
      const colour = colourOf(track, point + 1);
      pen.strokeStyle = colour;
      pen.beginPath();
      pen.moveTo(...spot(point));
      while (point < last && colourOf(track, point + 1) === colour) pen.lineTo(...spot(++point));
      pen.stroke();
    }
    if (!inView && !chosen) return;
    pen.fillStyle = colourOf(track, last);
    pen.beginPath();
    pen.arc(...spot(last), chosen ? 6 : 3, 0, 2 * Math.PI);
    pen.fill();
    if (chosen) { pen.strokeStyle = "#000"; pen.lineWidth = 1.5; pen.stroke(); }
  }

  function drawScaleBar() {
    const rough = 0.2 * view.width / view.scale * scene.step, power = 10 ** Math.floor(Math.log10(rough));
    const length = power * [5, 2, 1].find((digit) => digit * power <= rough * 1.000001);
    const pixels = length / scene.step * view.scale;
    [pen.globalAlpha, pen.fillStyle, pen.font] = [1, "#1c2128", "12px system-ui, sans-serif"];
    pen.fillRect(10, view.height - 13, pixels, 3);
    pen.fillText(`${Number(length.toPrecision(2))} ${scene.spaceUnit}`, 16 + pixels, view.height - 8);
  }

  function draw() {
    fit();
    pen.lineJoin = "round";
    scene.ids.forEach((_, track) => track !== picked() && drawTrack(track, false));
    if (picked() >= 0) drawTrack(picked(), true);
    drawScaleBar();
    part("clock").textContent = `${Number(scene.times[slider.valueAsNumber].toPrecision(6))} ${scene.timeUnit}`;
    describe(picked());
  }

  function describe(track) {
    const lines = track < 0 ? ["Click a track to pick out its cell."] : [
      `track: ${scene.ids[track]}`,
      `seen from ${[scene.offsets[track], scene.offsets[track + 1] - 1]
        .map((point) => Number(scene.times[frames[point]].toPrecision(6))).join(" to ")} ${scene.timeUnit}`,
      ...scene.facts.map(([title, values]) => `${title}: ${values[track]}`),
      ...scene.colourings.filter((each) => each.name === "kind")
        .map((each) => `kind: ${each.legend[bytes(each.places)[track]][0]}`),
    ];
    part("facts").textContent = lines.join("\n");
  }

  function distanceToStep([x, y], [fromX, fromY], [toX, toY]) {
    const [dx, dy] = [toX - fromX, toY - fromY];
    const along = Math.min(Math.max(((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy) || 0, 0), 1);
    return Math.hypot(fromX + along * dx - x, fromY + along * dy - y);
  }

  function pick(event) {
    let [best, least] = [-1, NEAR];
    scene.ids.forEach((_, track) => {
      const first = scene.offsets[track];
      for (let point = latest(track); point >= first; point--) {
        const distance = distanceToStep([event.offsetX, event.offsetY], spot(Math.max(point - 1, first)), spot(point));
        if (distance < least) [best, least] = [track, distance];
      }
    });
    cells.selectedIndex = best + 1;
    draw();
  }

  function stop() {
    clearInterval(timer);
    [timer, play.textContent] = [null, "Play"];
  }

  function start() {
    if (slider.value === slider.max) slider.value = 0;
    play.textContent = "Pause";
    timer = setInterval(() => {
      slider.valueAsNumber += 1;
      if (slider.value === slider.max) stop();
      draw();
    }, Math.min(Math.max(1000 * SECONDS / scene.times.length, 30), 150));
    draw();
  }

  fill(dishes, scenes.map((each) => each.name));
  dishes.onchange = () => { stop(); open(); };
  colours.onchange = recolour;
  cells.onchange = window.onresize = draw;
  slider.oninput = () => { stop(); draw(); };
  play.onclick = () => (timer === null ? start() : stop());
  canvas.onclick = pick;
  open();
})();
