export const ACCOUNT_RULES = `
fact-account {
  display: block;
  .fact-panel:has(.fact-who) {
    box-sizing: border-box;
    max-inline-size: 30em;
    padding: 1em;
    border: 1px solid var(--_line);
    border-radius: var(--_radius);
  }
  .fact-who { display: flex; align-items: center; gap: .75em }
  .fact-name { display: block; font-size: 1.15em }
  .fact-initial {
    display: grid;
    flex: none;
    place-items: center;
    inline-size: 2.2em;
    block-size: 2.2em;
    border-radius: 50%;
    background: color-mix(in srgb, var(--_accent) 22%, transparent);
    font-size: 1.25em;
    font-weight: 600;
    &::before { content: attr(data-initial) }
  }
  .fact-code {
    font-size: 1.6em;
    font-weight: 600;
    letter-spacing: .06em;
    text-align: center;
    -webkit-user-select: all;
    user-select: all;
  }
  .fact-recovery-code { font-size: 1.25em; overflow-wrap: normal }
  .fact-section {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: .5em;
    padding-block-start: .75em;
    border-block-start: 1px solid var(--_line);
  }
  .fact-notice { outline: none }
  label { display: grid; gap: .2em }
  input { inline-size: 100% }
  :is(.fact-devices, .fact-accounts) li {
    display: grid;
    grid-template-columns: minmax(0, 1fr) auto;
    align-items: center;
    gap: .5em;
    margin-block-end: .5em;
    .fact-note { display: block }
    .fact-notice { grid-column: 1 / -1 }
  }
  /* An empty live region must stay in the accessibility tree, and take no row. */
  .fact-news:empty { position: absolute }
}`;
