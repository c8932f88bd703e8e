import { Component, computed, CUSTOM_ELEMENTS_SCHEMA, DestroyRef, inject, signal } from '@angular/core';
import type { FactList } from 'factline';
import { basket, client, type Aisle } from '../shopping/shopping';
import { ShopAisle } from './shop-aisle';

@Component({
  selector: 'section[shop-card]',
  imports: [ShopAisle],
  schemas: [CUSTOM_ELEMENTS_SCHEMA],
  template: `
    <h2 id="shop">In the shop</h2>
    <p class="hint">Angular's own loop renders these rows from Factline's results.</p>
    <label>{{ bought() }} of {{ rows().length }} in the basket <progress [value]="bought()" [max]="rows().length || 1"></progress></label>
    <fact-list #list spec="Shop.Aisle" sort="name" (fact-change)="show(list)">
      @for (aisle of aisles(); track aisle) {
        <fact-scope [fact]="aisle"><shop-aisle [name]="aisle.name" /></fact-scope>
      }
    </fact-list>
    <!-- A form is emptied after each entry. The aisle stands outside it, and so stays chosen. -->
    @if (aisles().length) {
      <fact-scope class="forgotten" input="#aisle">
        <select id="aisle" aria-label="Aisle">
          @for (aisle of aisles(); track aisle) {
            <option [value]="client.hash(aisle)">{{ aisle.name }}</option>
          }
        </select>
        <fact-form create="Shop.Item[aisle = $aisle]">
          <form><input name=".Name" aria-label="Forgotten item" placeholder="Forgot something?" required /> <button>Add</button></form>
        </fact-form>
      </fact-scope>
    }
  `,
})
export class ShopCard {
  protected readonly client = client;
  protected readonly aisles = signal<Aisle[]>([]);
  protected readonly rows = signal(basket.results.get());
  protected readonly bought = computed(() => this.rows().filter((row) => row.isBought).length);

  constructor() {
    inject(DestroyRef).onDestroy(basket.subscribe((results) => this.rows.set(results)));
  }

  protected show(list: FactList): void {
    this.aisles.set(list.items as Aisle[]);
  }
}
