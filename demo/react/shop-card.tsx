import { useState, useSyncExternalStore } from 'react';
import { basket, client, type Aisle } from '../shopping/shopping';
import { ShopAisle } from './shop-aisle';

export function ShopCard() {
  const [aisles, setAisles] = useState<Aisle[]>([]);
  const rows = useSyncExternalStore(basket.subscribe, () => basket.results.get());
  const bought = rows.filter((row) => row.isBought).length;

  return (
    <section className="card" aria-labelledby="shop">
      <h2 id="shop">In the shop</h2>
      <p className="hint">React's own loop renders these rows from Factline's results.</p>
      <label>
        {bought} of {rows.length} in the basket <progress value={bought} max={rows.length || 1} />
      </label>
      <fact-list spec="Shop.Aisle" sort="name" onfact-change={(event) => setAisles(event.currentTarget.items as Aisle[])}>
        {aisles.map((aisle) => (
          <fact-scope key={client.hash(aisle)} fact={aisle}>
            <ShopAisle name={aisle.name} />
          </fact-scope>
        ))}
      </fact-list>
      {/* A form is emptied after each entry. The aisle stands outside it, and so stays chosen. */}
      {aisles.length > 0 && (
        <fact-scope className="forgotten" input="#aisle">
          <select id="aisle" aria-label="Aisle">
            {aisles.map((aisle) => (
              <option key={client.hash(aisle)} value={client.hash(aisle)}>
                {aisle.name}
              </option>
            ))}
          </select>
          <fact-form create="Shop.Item[aisle = $aisle]">
            <form>
              <input name=".Name" aria-label="Forgotten item" placeholder="Forgot something?" required />
              <button>Add</button>
            </form>
          </fact-form>
        </fact-scope>
      )}
    </section>
  );
}
