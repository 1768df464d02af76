//! The ROS 2 node.

fn main() {
    twoview_sdf::keep_freed_memory();
    twoview_sdf::node_main()
}
