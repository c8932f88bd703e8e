import { expect, waitUntil } from '@open-wc/testing';
import { createTestClient, createTestReplicator, mount, settled } from '../../src/testing/index.ts';
import { choose, enter, refusalOf } from '../support/forms.js';
import { expectError } from '../support/logged-errors.js';

const model = `
  Board(name: string)
  Attachment(board: Board, file: file(1..2kB, '.txt', 'image/*'))
  Board.Photo(board: Board, value: file(..20kB, 'image/*')?, prior: Board.Photo[])
  Board.Cover(board: Board, title: string, picture: file, prior: Board.Cover[])`;

const board = { type: 'Board', name: 'a' };
const text = (size, name = 'note.txt') => new File(['x'.repeat(size)], name, { type: 'text/plain' });
const photo = (value) => ({ type: 'Board.Photo', board, value, prior: [] });

/** A square of noise, which does not compress. */
async function picture(side) {
  const canvas = Object.assign(document.createElement('canvas'), { width: side, height: side });
  const pixels = Uint8ClampedArray.from({ length: side * side * 4 }, (_, index) =>
    index % 4 === 3 ? 255 : (index ** 2 % 65521) % 256,
  );
  canvas.getContext('2d').putImageData(new ImageData(pixels, side), 0, 0);
  return new File([await new Promise((resolve) => canvas.toBlob(resolve))], 'noise.png', { type: 'image/png' });
}

async function open(markup, options) {
  const client = await createTestClient({ model, ...options });
  const page = await mount(`<fact-scope lang="en" fact="Board[name = 'a']">${markup}</fact-scope>`, client);
  const $ = (selector) => page.querySelector(selector);
  const submit = async (...files) => {
    if (files.length > 0) choose($('[type=file]'), ...files);
    $('form').requestSubmit();
    await settled();
  };
  const texts = () => [...page.querySelectorAll('fact-property')].map(({ textContent }) => textContent);
  return { client, page, $, submit, texts };
}

const widthOf = async (image) => (await image.decode(), image.naturalWidth);
const property = (spec, attributes = '') => `<fact-property spec="${spec}" ${attributes}></fact-property>`;

describe('a file in a form', () => {
  it('gives its input native constraints, and refuses what is out of bounds beside it', async () => {
    const app = await open(
      `<fact-form create="Attachment"><form><input type="file" name="file"></form></fact-form>${property('count(Attachment)')}`,
    );
    const input = app.$('input');
    expect([input.accept, input.required]).to.eql(['.txt,image/*', true]);
    for (const [file, refusal] of [
      [text(2049), 'This file is too large. Choose one of at most 2 kB.'],
      [text(0), 'This must be at least 1 byte.'],
      [text(1, 'note.exe'), 'This kind of file is not taken here. Choose a file of the type .txt or a picture.'],
      [new File(['x'], 'a.png', { type: 'image/png' }), 'This file is not a picture that can be shown. Choose another.'],
      [text(2048), undefined],
    ]) {
      await app.submit(file);
      expect([refusalOf(input), ...app.texts()]).to.eql([refusal, refusal ? '0' : '1']);
    }
    expect(input.files.length).to.equal(0);
  });

  it('is scaled down only if its input asks for that, and is cleared by a button', async () => {
    const app =
      await open(`<fact-form><form><input type="file" name=".Photo"><button name=".Photo" value=""></button></form></fact-form>
      <img fact-src="[[.Photo]]">${property('.Photo/size')}`);
    await app.submit(await picture(200));
    expect(refusalOf(app.$('input'))).to.match(/at most 20 kB/);
    app.$('input').dataset.maxSize = 9000;
    await app.submit(await picture(200));
    expect(Number(app.texts()[0])).to.be.within(1, 9000);
    expect(await widthOf(app.$('img'))).to.be.below(200);
    app.$('button').click();
    await settled();
    expect([app.$('img').getAttribute('src'), ...app.texts()]).to.eql([null, '']);
  });

  it('stays when another member is edited', async () => {
    const facts = [{ type: 'Board.Cover', board, title: 'Old', picture: text(3), prior: [] }];
    const app = await open(
      `<fact-form><form><input name=".Cover/title"><input type="file" name=".Cover/picture"></form></fact-form>
      ${property('.Cover/title')}${property('.Cover/picture')}`,
      { facts },
    );
    enter(app.$('input'), 'New');
    await app.submit();
    expect(app.texts()).to.eql(['New', 'note.txt']);
  });
});

describe('a file in a page', () => {
  it('has a name, a size and a type, which paths show, test, sort by and add up', async () => {
    const facts = [text(1536, 'b.txt'), text(20, '<i>a</i>.txt')].map((file) => ({ type: 'Attachment', board, file }));
    const replicator = await createTestReplicator({ model, facts });
    const app = await open(
      `<fact-list spec="Attachment" sort="-file/size"><template>${property('file/name')}${property('file/size', 'format="bytes"')}</template></fact-list>
      ${property('sum(Attachment/file/size)')}${property('Attachment[file/size < 100]/file/type')}`,
      { replicator },
    );
    expect(app.texts()).to.eql(['b.txt', '1.5 kB', '<i>a</i>.txt', '20 bytes', '1556', 'text/plain']);
  });

  it('is downloaded only when it comes near the screen, and waits out an outage', async () => {
    const replicator = await createTestReplicator({ model, facts: [photo(await picture(9))] });
    const app = await open('<div hidden><img fact-src="[[.Photo]]"></div>', { replicator });
    const image = app.$('img');
    expect([image.getAttribute('state'), (await app.client.export()).at(-1).type]).to.eql(['loading', 'Board.Photo']);
    replicator.goOffline();
    await settled();
    app.$('div').hidden = false;
    await waitUntil(() => image.getAttribute('state') === 'stale', undefined, { timeout: 10_000 });
    replicator.goOnline();
    await settled();
    expect([await widthOf(image), image.getAttribute('state')]).to.eql([9, null]);
  });

  it('reaches another client of a test replicator by the time that all has settled', async () => {
    const replicator = await createTestReplicator({ model });
    const reader = await open('<img fact-src="[[.Photo]]" loading="eager">', { replicator });
    await (await createTestClient({ replicator })).fact(photo(await picture(9)));
    await settled();
    expect(await widthOf(reader.$('img'))).to.equal(9);
  });

  it('says beside its link that it is not on the device, and <fact-status> that it is not sent', async () => {
    const replicator = await createTestReplicator({ model, facts: [{ type: 'Attachment', board, file: text(1) }] });
    const app = await open('<a fact-href="[[Attachment/file]]">Save</a><fact-status></fact-status>', { replicator });
    replicator.goOffline();
    await app.client.fact(photo(await picture(2)));
    await settled();
    app.$('a').click();
    await settled();
    expect([app.$('a').download, app.$('a + [role=alert]').textContent, app.$('.fact-summary').textContent]).to.eql([
      'note.txt',
      'This file is not on this device. Try again when online.',
      'Offline. Changes and 1 file waiting to be sent',
    ]);
  });

  it('may be a data URL that was stored while its member was a string', async () => {
    const file = await picture(3);
    const url = `data:image/png;base64,${btoa(String.fromCharCode(...new Uint8Array(await file.arrayBuffer())))}`;
    const app = await open(`<img fact-src="[[.Photo]]"><a fact-href="[[.Photo]]"></a>${property('.Photo/size')}`, {
      facts: [photo(url)],
    });
    expect([await widthOf(app.$('img')), app.$('a').protocol, ...app.texts()]).to.eql([3, 'blob:', `${file.size}`]);
    expect((await app.client.file(url)).size).to.equal(file.size);
  });

  it('is never the source of a frame, even if its model does not say that it is a file', async () => {
    expectError(/A file must be the whole src/);
    const app = await open(`<iframe fact-src="[[.Photo]]"></iframe><iframe fact-src="[[true ? .Photo : '']]"></iframe>`, {
      facts: [photo(await picture(2))],
    });
    expect([...app.page.querySelectorAll('iframe')].map((frame) => frame.getAttribute('src'))).to.eql([null, null]);
  });
});
