<script setup lang="ts">
import { computed, onUnmounted, shallowRef } from 'vue';
import { basket, client, type Aisle } from '../shopping/shopping';
import ShopAisle from './shop-aisle.vue';

const aisles = shallowRef<Aisle[]>([]);

const rows = shallowRef(basket.results.get());
onUnmounted(basket.subscribe((results) => (rows.value = results)));
const bought = computed(() => rows.value.filter((row) => row.isBought).length);
</script>

<template>
  <section class="card" aria-labelledby="shop">
    <h2 id="shop">In the shop</h2>
    <p class="hint">Vue's own loop renders these rows from Factline's results.</p>
    <label>{{ bought }} of {{ rows.length }} in the basket <progress :value="bought" :max="rows.length || 1"></progress></label>
    <fact-list spec="Shop.Aisle" sort="name" @fact-change="aisles = $event.currentTarget.items as Aisle[]">
      <fact-scope v-for="aisle in aisles" :key="client.hash(aisle)" :fact="aisle">
        <ShopAisle :name="aisle.name" />
      </fact-scope>
    </fact-list>
    <!-- A form is emptied after each entry. The aisle stands outside it, and so stays chosen. -->
    <fact-scope v-if="aisles.length" class="forgotten" input="#aisle">
      <select id="aisle" aria-label="Aisle">
        <option v-for="aisle in aisles" :key="client.hash(aisle)" :value="client.hash(aisle)">{{ aisle.name }}</option>
      </select>
      <fact-form create="Shop.Item[aisle = $aisle]">
        <form><input name=".Name" aria-label="Forgotten item" placeholder="Forgot something?" required> <button>Add</button></form>
      </fact-form>
    </fact-scope>
  </section>
</template>
