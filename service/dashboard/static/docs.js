// Starts Swagger UI on the API page.

window.SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#docs",
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  // By default it sends the document's address to an outside validator.
  validatorUrl: null,
});
