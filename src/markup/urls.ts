// Which addresses a fact may put into the page, so that no fact can run script.

const URL_ATTRIBUTE = /^(href|xlink:href|src|(image)?srcset|(form)?action|poster|cite|background|ping|longdesc|manifest)$/;
const SAFE_SCHEME = /^(https?|mailto|tel|sms):$/;
const RASTER_IMAGE = /^data:image\/(png|jpe?g|gif|webp|avif|bmp)[;,]/i;

export function isUrlAttribute(name: string): boolean {
  return URL_ATTRIBUTE.test(name);
}

/** The browser's own parser reads the scheme, so no spelling of one can mean something else to it afterwards. */
function hasSafeScheme(text: string): boolean {
  try {
    return SAFE_SCHEME.test(new URL(text, 'https://relative.invalid').protocol);
  } catch {
    return false;
  }
}

/** Whether a URL attribute may have this value. */
export function isSafeUrl(name: string, value: string): boolean {
  if (name === 'src' && RASTER_IMAGE.test(value)) return true;
  return (/srcset|ping/.test(name) ? value.split(/[\s,]+/) : [value]).every(hasSafeScheme);
}
