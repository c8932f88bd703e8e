/** A record or reference, as a trace or a breach shows it. */
export function nameOf({ type, hash, fields, predecessors }) {
  const named = (held) => (Array.isArray(held) ? `[${held.map(named).join(', ')}]` : `${held.type} ${held.hash.slice(0, 4)}`);
  const members = [
    ...Object.entries(predecessors ?? {}).map(([role, held]) => `${role}: ${named(held)}`),
    ...Object.entries(fields ?? {}).map(([field, value]) => `${field}: ${JSON.stringify(value)}`),
  ];
  return `${type} ${hash.slice(0, 4)} (${members.join(', ')})`;
}
