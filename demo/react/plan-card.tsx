export function PlanCard() {
  return (
    <section className="card" aria-labelledby="plan">
      <h2 id="plan">At home</h2>
      <p className="hint">Factline stamps these rows from its templates. Click a name to change it.</p>
      <fact-form create="Shop.Aisle">
        <form>
          <input name="name" aria-label="New aisle" placeholder="New aisle" required />
          <button className="primary">Add aisle</button>
        </form>
      </fact-form>
      <fact-list spec="Shop.Aisle" sort="name">
        <template>
          <h3 fact-text="[[name]]" />
          <fact-list spec="Shop.Item[!.Deleted]" sort="createdAt">
            <ul>
              <template>
                <li>
                  <fact-property spec=".Name" editable required />
                  <fact-action create=".Deleted">
                    <button className="quiet" fact-aria-label="Remove [[.Name]]">
                      Remove
                    </button>
                  </fact-action>
                </li>
              </template>
            </ul>
          </fact-list>
          <fact-form create="Shop.Item">
            <form>
              <input name=".Name" fact-aria-label="New item in [[name]]" placeholder="New item" required />
              <button>Add</button>
            </form>
          </fact-form>
        </template>
        <p slot="empty" className="notice">
          Start with an aisle, such as Fruit.
        </p>
      </fact-list>
    </section>
  );
}
