import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-eval": "error",
      "no-restricted-globals": ["error", "fetch", "XMLHttpRequest", "WebSocket"],
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "A user's text must stay text: use `element` or `textContent`.",
        })),
      ],
    },
  },
  // The modules that talk to a server: those of `dpseg mark` and `dpseg check`.
  { files: ["dpseg/*/page/js/link.js"], rules: { "no-restricted-globals": "off" } },
];
