import { cpus, totalmem } from 'node:os';
import { figure, judge, median } from './measure.js';

function spread(numbers, unit) {
  const range = numbers.length > 1 ? ` (${figure(Math.min(...numbers))}–${figure(Math.max(...numbers))})` : '';
  return `${figure(median(numbers))} ${unit}${range}`;
}

export const TABLE_HEAD = '| Measure | Factline | Beside it | Target |\n|---|---|---|---|';

export function tableRow(measure) {
  const [[, ours], ...others] = Object.entries(measure.samples);
  const beside = others.map(([name, numbers]) => `${name}: ${spread(numbers, measure.unit)}`);
  const verdicts = (measure.targets ?? []).map((target) => judge(measure, target));
  const targets = verdicts.map(({ holds, text }) => (holds ? `met: ${text}` : `**missed**: ${text}`));
  return `| ${measure.name} | ${spread(ours, measure.unit)} | ${beside.join('<br>')} | ${targets.join('<br>')} |`;
}

export function machine(browserVersion) {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${cpus().length} cores of ${cpus()[0].model}, ${memory} GB, Node ${process.versions.node}, Chromium ${browserVersion}`;
}

/** A bar for each contender in each charted measure. Each measure has a linear scale of its own. */
export function chart(measures) {
  const [left, width, step] = [150, 400, 20];
  const parts = [];
  let top = 10;
  for (const { name, unit, samples } of measures.filter(({ charted }) => charted)) {
    parts.push(`<text x="10" y="${(top += step)}" font-weight="600">${name}</text>`);
    const medians = Object.entries(samples).map(([contender, numbers]) => [contender, median(numbers)]);
    const longest = Math.max(...medians.map(([, value]) => value));
    medians.forEach(([contender, value], index) => {
      const length = Math.max(1, Math.round((value / longest) * width));
      top += step;
      parts.push(
        `<text x="${left - 8}" y="${top}" text-anchor="end">${contender}</text>`,
        `<rect x="${left}" y="${top - 12}" width="${length}" height="15" fill="${index === 0 ? '#0b6bcb' : '#9aa4af'}"/>`,
        `<text x="${left + length + 6}" y="${top}">${figure(value)} ${unit}</text>`,
      );
    });
    top += 12;
  }
  const frame = `viewBox="0 0 640 ${top + 8}" width="640" font-family="system-ui, sans-serif" font-size="13"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame}>\n<rect width="100%" height="100%" fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
