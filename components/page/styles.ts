const HIDDEN = 'fact-model,fact-messages,:is(fact-list,fact-scope)>[slot][hidden],:is(fact-form,fact-action) [slot][hidden]';

/**
 * An empty value that can be edited shows an ellipsis, so that there is something to click. A control in conflict gets
 * an outline, since Safari draws no shadow around a native control. That takes the focus ring's place, so focus widens it.
 */
const RULES = `${HIDDEN},fact-conflict:not([state=conflict]){display:none!important}
:where(fact-property[editable][tabindex]:empty)::before{content:"…"}
:where([data-fact-filled][state=conflict]){outline:2px solid #c2410c}
:where([data-fact-filled][state=conflict]:focus-visible){outline-width:4px}`;

const sheets = new Map<string, CSSStyleSheet>();

/**
 * Adds rules to a document or a shadow root. By default they are those that keep the page's own `display` rules from
 * showing what is hidden. A constructed sheet needs no `unsafe-inline`.
 */
export function adoptStyles(root: Document | ShadowRoot, rules = RULES): void {
  // A sheet works only in the document that made it.
  if ((root.ownerDocument ?? root) !== document) return;
  if (!sheets.has(rules)) sheets.set(rules, new CSSStyleSheet()).get(rules)!.replaceSync(rules);
  const sheet = sheets.get(rules)!;
  if (!root.adoptedStyleSheets.includes(sheet)) root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet];
}
