<script setup lang="ts">
import { totalOf } from "../../orders.ts";

const id = useRoute().params.id as string;
if (id === "none") throw createError({ status: 404 });
const total = totalOf(id);
const isReady = ref(false);
onMounted(() => isReady.value = true);

function pay(): void {
  throw new Error("cannot pay");
}
</script>

<template>
  <h1>{{ total }}</h1>
  <button v-if="isReady" id="pay" @click="pay">Pay</button>
</template>
