SET foreign_key_checks = 0;
SET sql_mode = '';
CREATE TABLE `__orders2products` (
  `orderId` varchar(255) NOT NULL,
  `productId` varchar(255) NOT NULL,
  PRIMARY KEY (`orderId`,`productId`),
  KEY `__orders2products_orderId_f3b20512` (`orderId`),
  KEY `__orders2products_productId_8beca9b2` (`productId`),
  CONSTRAINT `__orders2products_ibfk_1` FOREIGN KEY (`orderId`) REFERENCES `orders` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `__orders2products_ibfk_2` FOREIGN KEY (`productId`) REFERENCES `products` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `__orders2products` VALUES ('o1','p1');
CREATE TABLE `_gantry_formats` (
  `name` varchar(255) NOT NULL,
  `format` varchar(255) NOT NULL,
  `version` int(11) NOT NULL,
  `definition` longtext NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `_gantry_formats` VALUES ('__orders2products','junction',1,'{\"name\":\"__orders2products\",\"format\":\"junction\",\"columns\":[{\"name\":\"orderId\",\"type\":\"string\",\"allowNull\":false,\"primaryKey\":true,\"references\":{\"table\":\"orders\",\"key\":\"id\",\"onDelete\":\"CASCADE\",\"onUpdate\":\"CASCADE\"}},{\"name\":\"productId\",\"type\":\"string\",\"allowNull\":false,\"primaryKey\":true,\"references\":{\"table\":\"products\",\"key\":\"id\",\"onDelete\":\"CASCADE\",\"onUpdate\":\"CASCADE\"}}],\"indexes\":[]}');
INSERT INTO `_gantry_formats` VALUES ('_gantry_progress','progress',1,'{\"name\":\"_gantry_progress\",\"format\":\"progress\",\"columns\":[{\"name\":\"stream\",\"type\":\"string\",\"allowNull\":false,\"primaryKey\":true},{\"name\":\"delivered\",\"type\":\"integer\",\"allowNull\":false}],\"indexes\":[]}');
INSERT INTO `_gantry_formats` VALUES ('customers','table',1,'{\"name\":\"customers\",\"format\":\"table\",\"columns\":[{\"name\":\"id\",\"type\":\"string\",\"allowNull\":false,\"primaryKey\":true,\"stamp\":\"uuid\"},{\"name\":\"name\",\"type\":\"string\",\"allowNull\":true},{\"name\":\"createdAt\",\"type\":\"date\",\"allowNull\":false,\"stamp\":\"created\"},{\"name\":\"updatedAt\",\"type\":\"date\",\"allowNull\":false,\"stamp\":\"updated\"}],\"indexes\":[],\"auditLog\":false}');
INSERT INTO `_gantry_formats` VALUES ('orders','table',1,'{\"name\":\"orders\",\"format\":\"table\",\"columns\":[{\"name\":\"id\",\"type\":\"string\",\"allowNull\":false,\"primaryKey\":true,\"stamp\":\"uuid\"},{\"name\":\"number\",\"type\":\"string\",\"allowNull\":true},{\"name\":\"note\",\"type\":\"text\",\"allowNull\":true},{\"name\":\"count\",\"type\":\"integer\",\"allowNull\":true},{\"name\":\"total\",\"type\":\"number\",\"allowNull\":true},{\"name\":\"paid\",\"type\":\"boolean\",\"allowNull\":true,\"defaultValue\":true},{\"name\":\"due\",\"type\":\"date\",\"allowNull\":true},{\"name\":\"extra\",\"type\":\"json\",\"allowNull\":true},{\"name\":\"drawing\",\"type\":\"file\",\"allowNull\":true},{\"name\":\"createdAt\",\"type\":\"date\",\"allowNull\":false,\"stamp\":\"created\"},{\"name\":\"updatedAt\",\"type\":\"date\",\"allowNull\":false,\"stamp\":\"updated\"},{\"name\":\"customerId\",\"type\":\"string\",\"allowNull\":true,\"references\":{\"table\":\"customers\",\"key\":\"id\",\"onDelete\":\"SET NULL\",\"onUpdate\":\"CASCADE\"}}],\"indexes\":[{\"fields\":[\"number\"],\"unique\":true}],\"auditLog\":true}');
INSERT INTO `_gantry_formats` VALUES ('ordersAuditLog','audit',1,'{\"name\":\"ordersAuditLog\",\"format\":\"audit\",\"columns\":[{\"name\":\"id\",\"type\":\"integer\",\"allowNull\":false,\"primaryKey\":true,\"autoIncrement\":true},{\"name\":\"recordId\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"action\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"actorId\",\"type\":\"string\",\"allowNull\":true},{\"name\":\"diff\",\"type\":\"json\",\"allowNull\":false},{\"name\":\"changedFields\",\"type\":\"text\",\"allowNull\":false},{\"name\":\"createdAt\",\"type\":\"date\",\"allowNull\":false}],\"indexes\":[{\"fields\":[\"recordId\"],\"unique\":false},{\"fields\":[\"createdAt\"],\"unique\":false}]}');
INSERT INTO `_gantry_formats` VALUES ('plcWrites','writes',1,'{\"name\":\"plcWrites\",\"format\":\"writes\",\"columns\":[{\"name\":\"id\",\"type\":\"integer\",\"allowNull\":false,\"primaryKey\":true,\"autoIncrement\":true},{\"name\":\"gateway\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"plc\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"tag\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"time\",\"type\":\"date\",\"allowNull\":false},{\"name\":\"user\",\"type\":\"string\",\"allowNull\":true},{\"name\":\"source\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"old\",\"type\":\"json\",\"allowNull\":true},{\"name\":\"new\",\"type\":\"json\",\"allowNull\":true},{\"name\":\"outcome\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"error\",\"type\":\"text\",\"allowNull\":true}],\"indexes\":[{\"fields\":[\"tag\",\"plc\",\"gateway\",\"time\"],\"unique\":false},{\"fields\":[\"gateway\",\"time\"],\"unique\":false}]}');
INSERT INTO `_gantry_formats` VALUES ('products','table',1,'{\"name\":\"products\",\"format\":\"table\",\"columns\":[{\"name\":\"id\",\"type\":\"string\",\"allowNull\":false,\"primaryKey\":true,\"stamp\":\"uuid\"},{\"name\":\"name\",\"type\":\"string\",\"allowNull\":true},{\"name\":\"createdAt\",\"type\":\"date\",\"allowNull\":false,\"stamp\":\"created\"},{\"name\":\"updatedAt\",\"type\":\"date\",\"allowNull\":false,\"stamp\":\"updated\"}],\"indexes\":[],\"auditLog\":false}');
INSERT INTO `_gantry_formats` VALUES ('samples','samples',1,'{\"name\":\"samples\",\"format\":\"samples\",\"columns\":[{\"name\":\"id\",\"type\":\"integer\",\"allowNull\":false,\"primaryKey\":true,\"autoIncrement\":true},{\"name\":\"gateway\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"plc\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"tag\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"time\",\"type\":\"date\",\"allowNull\":false},{\"name\":\"quality\",\"type\":\"string\",\"allowNull\":false},{\"name\":\"value\",\"type\":\"number\",\"allowNull\":true},{\"name\":\"detail\",\"type\":\"json\",\"allowNull\":true}],\"indexes\":[{\"fields\":[\"tag\",\"plc\",\"gateway\",\"time\"],\"unique\":false},{\"fields\":[\"gateway\",\"time\"],\"unique\":false}]}');
CREATE TABLE `_gantry_progress` (
  `stream` varchar(255) NOT NULL,
  `delivered` bigint(20) NOT NULL,
  PRIMARY KEY (`stream`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `_gantry_progress` VALUES ('d3c340c1-3ab5-4048-9cab-e0a927a6d874',1);
INSERT INTO `_gantry_progress` VALUES ('da97b3fc-8fa7-4c82-a344-b5a74851134d',5);
CREATE TABLE `customers` (
  `id` varchar(255) NOT NULL,
  `name` varchar(255) DEFAULT NULL,
  `createdAt` datetime(3) NOT NULL,
  `updatedAt` datetime(3) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `customers` VALUES ('c1','Works 2','2026-12-20 07:55:58.243','2026-12-20 07:55:58.243');
CREATE TABLE `orders` (
  `id` varchar(255) NOT NULL,
  `number` varchar(255) DEFAULT NULL,
  `note` longtext DEFAULT NULL,
  `count` bigint(20) DEFAULT NULL,
  `total` double DEFAULT NULL,
  `paid` tinyint(1) DEFAULT NULL,
  `due` datetime(3) DEFAULT NULL,
  `extra` longtext DEFAULT NULL,
  `drawing` longblob DEFAULT NULL,
  `createdAt` datetime(3) NOT NULL,
  `updatedAt` datetime(3) NOT NULL,
  `customerId` varchar(255) DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `orders_number_91145c0d` (`number`),
  KEY `orders_customerId_cc03faba` (`customerId`),
  CONSTRAINT `orders_ibfk_1` FOREIGN KEY (`customerId`) REFERENCES `customers` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `orders` VALUES ('o1','A-1','Größe',9007199254740993,2.5,1,'2026-01-31 12:00:00.123','{\"a\":[1,null]}',0x7B226E616D65223A22612E62696E222C2274797065223A226170706C69636174696F6E2F6F637465742D73747265616D227D0A00FF,'2026-12-20 07:55:58.248','2026-12-20 07:55:58.256','c1');
CREATE TABLE `ordersAuditLog` (
  `id` bigint(20) NOT NULL AUTO_INCREMENT,
  `recordId` varchar(255) NOT NULL,
  `action` varchar(255) NOT NULL,
  `actorId` varchar(255) DEFAULT NULL,
  `diff` longtext NOT NULL,
  `changedFields` longtext NOT NULL,
  `createdAt` datetime(3) NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ordersAuditLog_recordId_db1164d3` (`recordId`),
  KEY `ordersAuditLog_createdAt_6596f299` (`createdAt`)
) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `ordersAuditLog` VALUES (1,'o1','CREATE','operator','{\"old\":null,\"new\":{\"id\":\"o1\",\"number\":\"A-1\",\"note\":\"Größe\",\"count\":\"9007199254740993\",\"total\":1.5,\"paid\":true,\"due\":\"2026-01-31T12:00:00.123Z\",\"extra\":{\"a\":[1,null]},\"drawing\":{\"name\":\"a.bin\",\"type\":\"application/octet-stream\",\"data\":\"AP8=\"},\"createdAt\":\"2026-12-20T07:55:58.248Z\",\"updatedAt\":\"2026-12-20T07:55:58.248Z\",\"customerId\":\"c1\"}}','','2026-12-20 07:55:58.249');
INSERT INTO `ordersAuditLog` VALUES (2,'o1','UPDATE',NULL,'{\"products\":{\"old\":null,\"new\":\"p1\"}}','.products.','2026-12-20 07:55:58.254');
INSERT INTO `ordersAuditLog` VALUES (3,'o1','UPDATE','operator','{\"total\":{\"old\":1.5,\"new\":2.5}}','.total.','2026-12-20 07:55:58.257');
CREATE TABLE `plcWrites` (
  `id` bigint(20) NOT NULL AUTO_INCREMENT,
  `gateway` varchar(255) NOT NULL,
  `plc` varchar(255) NOT NULL,
  `tag` varchar(255) NOT NULL,
  `time` datetime(3) NOT NULL,
  `user` varchar(255) DEFAULT NULL,
  `source` varchar(255) NOT NULL,
  `old` longtext DEFAULT NULL,
  `new` longtext DEFAULT NULL,
  `outcome` varchar(255) NOT NULL,
  `error` longtext DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `plcWrites_tag_plc_gateway_time_41d3c06d` (`tag`,`plc`,`gateway`,`time`),
  KEY `plcWrites_gateway_time_597bcec0` (`gateway`,`time`)
) ENGINE=InnoDB AUTO_INCREMENT=2 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `plcWrites` VALUES (1,'line1','press','SPEED','2026-12-20 07:55:58.143','operator','a script','0','12.5','written',NULL);
CREATE TABLE `products` (
  `id` varchar(255) NOT NULL,
  `name` varchar(255) DEFAULT NULL,
  `createdAt` datetime(3) NOT NULL,
  `updatedAt` datetime(3) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `products` VALUES ('p1','Bottle','2026-12-20 07:55:58.245','2026-12-20 07:55:58.245');
CREATE TABLE `samples` (
  `id` bigint(20) NOT NULL AUTO_INCREMENT,
  `gateway` varchar(255) NOT NULL,
  `plc` varchar(255) NOT NULL,
  `tag` varchar(255) NOT NULL,
  `time` datetime(3) NOT NULL,
  `quality` varchar(255) NOT NULL,
  `value` double DEFAULT NULL,
  `detail` longtext DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `samples_tag_plc_gateway_time_957fcfdf` (`tag`,`plc`,`gateway`,`time`),
  KEY `samples_gateway_time_723d7d0f` (`gateway`,`time`)
) ENGINE=InnoDB AUTO_INCREMENT=6 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
INSERT INTO `samples` VALUES (1,'line1','press','SPEED','2026-12-20 07:55:58.132','good',0,NULL);
INSERT INTO `samples` VALUES (2,'line1','press','NAME','2026-12-20 07:55:58.132','good',NULL,'{\"value\":\"Größe\"}');
INSERT INTO `samples` VALUES (3,'line1','press','SPEED','2026-12-20 07:55:58.146','good',12.5,NULL);
INSERT INTO `samples` VALUES (4,'line1','press','SPEED','2026-12-20 07:55:59.761','bad',NULL,'{\"error\":\"the gateway stopped reading this PLC\"}');
INSERT INTO `samples` VALUES (5,'line1','press','NAME','2026-12-20 07:55:59.761','bad',NULL,'{\"error\":\"the gateway stopped reading this PLC\"}');
