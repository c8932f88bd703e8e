import { useState } from 'react';
import { client, type Item } from '../shopping/shopping';

export function ShopAisle({ name }: { name: string }) {
  const [items, setItems] = useState<Item[]>([]);

  return (
    <>
      <h3>{name}</h3>
      <fact-list
        spec="Shop.Item[!.Deleted]"
        sort="createdAt"
        onfact-change={(event) => setItems(event.currentTarget.items as Item[])}
      >
        <ul>
          {items.map((item) => (
            <li key={client.hash(item)}>
              <fact-scope fact={item}>
                <fact-action create=".Bought">
                  <label>
                    <input type="checkbox" /> <fact-property spec=".Name" />
                  </label>
                </fact-action>
              </fact-scope>
            </li>
          ))}
        </ul>
      </fact-list>
    </>
  );
}
