"""The policies of Delfani and Pappas, beside the maths that they rest on."""
