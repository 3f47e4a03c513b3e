"""Tests of cvel_app.segmentation."""
