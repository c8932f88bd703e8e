// What lit-html sees as `globalThis` in our builds. scripts/own-lit.js puts it there.
//
// On loading, lit-html creates the Trusted Types policy "lit-html". That throws on a page which lists other policies, or
// whose own Lit has taken the name. So our copy is shown no Trusted Types, and its templates are built without
// `innerHTML`. They are all our own, so the parser below needs to know only the little HTML that they use.

const SVG = 'http://www.w3.org/2000/svg';

/** A comment, one of Lit's `<?…>` markers, an end tag, a start tag, or text. */
const TOKEN = /<!--(?<comment>.*?)-->|<(?<marker>\?[^>]*)>|<\/[^>]+>|<(?<tag>[\w-]+)(?<attributes>[^>]*)>|(?<text>[^<]+)/gs;

/** Lit remembers the `@`, `?` or `.` before a bound name, which `setAttribute` would refuse. */
const ATTRIBUTE = /([\w-]+)(?:="([^"]*)"|=(\S+))?/g;

function createTemplate(html: string): HTMLTemplateElement {
  const template = document.createElement('template');
  const inert = template.content.ownerDocument;
  let parent: ParentNode = template.content;
  for (const { groups } of html.matchAll(TOKEN)) {
    const { comment, marker, tag, attributes, text } = groups!;
    if (tag) {
      const isDrawn: boolean = tag === 'svg' || (parent as Element).namespaceURI === SVG;
      const element: Element = parent.appendChild(isDrawn ? inert.createElementNS(SVG, tag) : inert.createElement(tag));
      for (const [, name, quoted, bare] of attributes.matchAll(ATTRIBUTE)) element.setAttribute(name, quoted ?? bare ?? '');
      if (tag !== 'input') parent = element;
    } else if (text) parent.append(text);
    else if ((comment ?? marker) !== undefined) parent.append(inert.createComment(comment ?? marker));
    else parent = parent.parentNode!;
  }
  return template;
}

export const litGlobals = {
  /** lit-html calls this as it loads, so that a polyfill can replace how templates are made. */
  litHtmlPolyfillSupport(Template: { createElement: typeof createTemplate }): void {
    Template.createElement = createTemplate;
  },
};
