AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: pricecore, a pricing service for fiat, crypto, shares and private assets

Globals:
  Function:
    Runtime: python3.13
    Handler: app.handler
    Layers: [!Ref PricecoreLayer]
    Environment:
      Variables:
        PRICECORE_STORE: !Sub dynamodb://${AWS::StackName}
        PRICECORE_BACKFILL_QUEUE_URL: !Ref BackfillQueue
        PRICECORE_FAILURES_QUEUE_URL: !Ref FailuresQueue
        PRICECORE_IDENTITY_QUEUE_URL: !Ref IdentityQueue
        PRICECORE_SYNC_QUEUE_URL: !Ref SyncQueue
        PRICECORE_TRADES_QUEUE_URL: !Ref TradesQueue
        POWERTOOLS_METRICS_NAMESPACE: pricecore
        POWERTOOLS_SERVICE_NAME: pricecore

Resources:
  PricecoreLayer:
    Type: AWS::Serverless::LayerVersion
    Properties:
      ContentUri: layers/pricecore
      CompatibleRuntimes: [python3.13]
    Metadata:
      BuildMethod: python3.13

  PricesTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      TableName: !Sub ${AWS::StackName}-prices
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: lane, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      LocalSecondaryIndexes:
        - IndexName: by-lane
          KeySchema:
            - {AttributeName: pk, KeyType: HASH}
            - {AttributeName: lane, KeyType: RANGE}
          Projection: {ProjectionType: ALL}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  RecordsTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      TableName: !Sub ${AWS::StackName}-records
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  BackfillQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-backfill
      SqsManagedSseEnabled: true
      VisibilityTimeout: 5400
      RedrivePolicy: {deadLetterTargetArn: !GetAtt BackfillDeadLetterQueue.Arn, maxReceiveCount: 5}

  BackfillDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-backfill-dead
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  FailuresQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-failures
      SqsManagedSseEnabled: true
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt FailuresDeadLetterQueue.Arn, maxReceiveCount: 5}

  FailuresDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-failures-dead
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  IdentityQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-identity
      SqsManagedSseEnabled: true
      VisibilityTimeout: 1800
      RedrivePolicy: {deadLetterTargetArn: !GetAtt IdentityDeadLetterQueue.Arn, maxReceiveCount: 5}

  IdentityDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-identity-dead
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  SyncQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-sync
      SqsManagedSseEnabled: true
      VisibilityTimeout: 1800
      RedrivePolicy: {deadLetterTargetArn: !GetAtt SyncDeadLetterQueue.Arn, maxReceiveCount: 5}

  SyncDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-sync-dead
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  TradesQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-trades
      SqsManagedSseEnabled: true
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt TradesDeadLetterQueue.Arn, maxReceiveCount: 5}

  TradesDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-trades-dead
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  HttpApi:
    Type: AWS::Serverless::HttpApi
    Properties:
      Auth:
        EnableIamAuthorizer: true
        DefaultAuthorizer: AWS_IAM

  ConvertFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/convert
      MemorySize: 1769
      Timeout: 29
      Policies:
        - Statement:
            - Effect: Allow
              Action: [dynamodb:BatchGetItem, dynamodb:Query]
              Resource:
                - !GetAtt PricesTable.Arn
                - !Sub ${PricesTable.Arn}/index/by-lane
                - !GetAtt RecordsTable.Arn
      Events:
        Convert:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: /v1/convert}

  CatalogFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/catalog
      MemorySize: 1024
      Timeout: 29
      Policies:
        - DynamoDBReadPolicy: {TableName: !Ref PricesTable}
        - DynamoDBReadPolicy: {TableName: !Ref RecordsTable}
      Events:
        ListPrices:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: /v1/prices}
        OpenApi:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: /openapi.json}

Outputs:
  ApiUrl:
    Value: !Sub https://${HttpApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}
